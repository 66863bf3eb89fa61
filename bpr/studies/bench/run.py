"""A bench, run and stored."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bpr.config.keys.run import FORMAT
from bpr.reporting.bench.report import bench_report
from bpr.reporting.forms.document import Report
from bpr.reporting.forms.writer import REPORT_FILES, write_report
from bpr.storage import OutputFolder
from bpr.studies.bench import suite
from bpr.studies.bench.plan import Bench
from bpr.studies.fingerprint import made_with
from bpr.studies.results import Results
from bpr.studies.runner import Point, run_points

if TYPE_CHECKING:
    from bpr.result import Result

SAMPLES = 300  # in a stored trace


def run_bench(
    bench: Bench, folder: Path, stability: bool, **options: Any
) -> tuple[Results, Report]:
    """Writes the tables, `bench.json` and the report. See `run_points` for the options."""
    output = OutputFolder(folder, "bench")

    def points() -> Iterator[Point]:
        yield from chain(bench.points(), bench.map_points() if stability else [])
        output.check(["results.csv", "stability.csv", "bench.json", *REPORT_FILES])

    everything = run_points(points(), folder, measure=measure, **options)
    results = replace(everything, points=[x for x in everything.points if "scenario" in x[0]])
    grid = replace(everything, points=[x for x in everything.points if "delay" in x[0]])
    scenarios = dict.fromkeys(labels["scenario"] for labels, _ in results.points)
    record = {
        "format": FORMAT,
        "suite": suite.VERSION,
        "config": Path(bench.config).stem,
        "overrides": list(bench.overrides),
        "scenarios": {name: bench.description(name) for name in scenarios},
        "inexpressible": sorted({(x["controller"], x["generator"]) for x in bench.inexpressible}),
        "made_with": made_with(options.get("scheduler")),
        "keys": results.keys(),
        "runs": [outcome.measured for _, outcome in results],  # one for each key
        "map_keys": grid.keys(),
    }
    with output.publish() as staging:
        results.write_csv(staging / "results.csv")
        if grid.points:
            grid.write_csv(staging / "stability.csv")
        (staging / "bench.json").write_text(json.dumps(record, separators=(",", ":")) + "\n")
        write_report(report := bench_report(staging), staging)
    return results, report


def measure(result: "Result") -> dict[str, Any]:
    """Which limits a run broke, and its motion in mm along the ideal port's main direction."""
    from bpr.measures.limits import broken_limits

    trace = result.trace
    kept = slice(0, trace.length, max(trace.length // SAMPLES, 1))
    position, ideal = trace.ticks.position[kept], np.nan_to_num(result.ideal[kept])
    farthest = ideal[np.linalg.norm(ideal, axis=1).argmax()]
    along = 1e3 * farthest / max(float(np.linalg.norm(farthest)), 1e-12)
    return {
        "broken": broken_limits(trace),
        "dt": kept.step * trace.task.tick,
        "position": (position @ along).round(2),
        "ideal": (ideal @ along).round(2),
        "distance": (1e3 * np.linalg.norm(position - ideal, axis=1)).round(2),
    }
