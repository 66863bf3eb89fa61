"""Tunes the contenders by one budget, and shows each one's choice beside the shipped setting.

python -m benchmarks.tuning                 # for suite 1, by the sweeps in configs/sweeps/tuning
python -m benchmarks.tuning --suite 2       # for suite 2, by `GRIDS`
"""

import argparse
import math
from collections import defaultdict
from itertools import product
from pathlib import Path
from statistics import fmean, median
from typing import Any

from bpr.cli.terminal import progress_bar
from bpr.config.load import load_config
from bpr.config.reading.bundled import bundled
from bpr.studies.bench import suite
from bpr.studies.bench.contenders import read_contender
from bpr.studies.bench.drawn.cases import Setup
from bpr.studies.bench.drawn.plan import DrawnBench
from bpr.studies.bench.drawn.run import is_clean, measure
from bpr.studies.runner import run_points
from bpr.studies.study import load_study

FOLDER = Path("outputs", "tuning")
SEED = 1_000_001  # of the cases that are tuned on. Report no result from it.
CASES = 1  # of each family with three axes, each on both arms
WIDE = dict(zip(suite.NARROW, (0.03, 0.01, 0.2, 0.005), strict=True))  # suite 1's margins
# By contender, its main key under `controller` and two values, each tried with both margins.
GRIDS: dict[str, tuple[str, list[Any]]] = {
    "reactive": ("hold", ["command", "behavior"]),
    "predictive": ("weights.command", [1e-2, 0]),
    "faithful": ("weights.discount", [0.5, 1]),
    "cbf": ("gain", [10, 20]),
    "governor": ("bandwidth", [20, 40]),
    "safety_filter": ("backup_weight", [0.3, 1]),
    "predictive_admittance": ("bandwidth", [10, 20]),
    "mpic": ("braking_time", [None, 0.15]),
    "cartesian_impedance": ("wall_bandwidth", [40, 70]),
    "position_admittance": ("bandwidth", [25, 40]),
}


def tune_for_suite_2(names: list[str], families: list[str], cases: int, jobs: int | None) -> None:
    """The most clean runs, then the least median distance. All meet the same cases."""
    settings, contenders = {}, {}
    for name in names:
        main, values = GRIDS[name]
        for value, margins in product(values, (WIDE, suite.NARROW)):
            keys = {f"controller.{key}": margin for key, margin in margins.items()}
            keys[f"controller.{main}"] = value
            label = f"{name}: {main}={value}, {'wide' if margins is WIDE else 'narrow'} margins"
            settings[label], contenders[label] = (name, keys), read_contender(name)
            for key, value in keys.items():
                contenders[label].set(key, value, "the grid")

    bench = DrawnBench(Setup(), contenders, families, cases, SEED)
    with progress_bar("Drawing cases") as progress:
        bench.draw(FOLDER, progress)
    with progress_bar("Tuning") as progress:
        results = run_points(bench.points(), FOLDER, jobs=jobs, measure=measure, progress=progress)
    runs: dict[str, list[tuple[bool, float]]] = defaultdict(list)
    for labels, outcome in results:
        distance = None if outcome.error else outcome.figures["ideal_distance"]
        runs[labels["controller"]].append(
            (is_clean(outcome), math.inf if distance is None else distance)
        )

    scores = {x: (-sum(c for c, _ in runs[x]), median(d for _, d in runs[x])) for x in runs}
    for name in names:
        own = sorted((x for x in scores if settings[x][0] == name), key=scores.__getitem__)
        for label in own:
            path = bundled("controller")[name]
            shipped = load_config(path, settings[label][1]) == load_config(
                path, {f"controller.{key}": x for key, x in suite.TUNED.get(name, {}).items()}
            )
            print(
                f"{label}: {-scores[label][0]} of {len(runs[label])} clean, "
                f"{1e3 * scores[label][1]:.2f} mm{', best' * (label == own[0])}"
                f"{', as shipped' * shipped}"
            )


def tune_for_suite_1() -> None:
    """The fewest runs that fail or break a limit, then the least mean distance."""
    for name, path in bundled("study").items():
        if not name.startswith("tuning/"):
            continue
        study = load_study(path)
        scores: dict[tuple[tuple[str, Any], ...], list[tuple[bool, float]]] = defaultdict(list)
        for labels, outcome in run_points(study.points(), FOLDER):
            setting = tuple(item for item in labels.items() if item[0].startswith("controller."))
            bad = bool(outcome.error or outcome.figures["limits_broken"])
            scores[setting].append((bad, outcome.figures.get("ideal_distance") or 1.0))
        totals = {
            setting: (sum(bad for bad, _ in runs), 1e3 * fmean(distance for _, distance in runs))
            for setting, runs in scores.items()
        }
        best = min(totals, key=totals.__getitem__)
        shipped = load_config(study.base, dict(best)) == load_config(study.base)
        print(
            f"{study.name}: {' '.join(f'{key}={value}' for key, value in best)}, "
            f"{totals[best][0]} of {len(scores[best])} runs break a limit, "
            f"{totals[best][1]:.2f} mm. {'As shipped.' if shipped else 'NOT as shipped.'}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Tune the contenders by one budget.")
    parser.add_argument("--suite", type=int, choices=(1, 2), default=1)
    parser.add_argument("--controller", action="append", choices=suite.CONTENDERS)
    parser.add_argument("--family", action="append")
    parser.add_argument("--cases", type=int, default=CASES)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    if given.suite == 1:
        tune_for_suite_1()
    else:
        names, families = given.controller or suite.CONTENDERS, given.family or suite.FAMILIES
        tune_for_suite_2(list(names), list(families), given.cases, given.jobs)


if __name__ == "__main__":
    main()
