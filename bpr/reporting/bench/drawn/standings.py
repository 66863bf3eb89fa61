"""The tables that compare controllers. Each takes the runs of one number of axes."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from statistics import fmean

import numpy as np

from bpr.measures.stops import LEVER
from bpr.reporting.bench.drawn import intervals
from bpr.reporting.bench.drawn.intervals import Estimate, Scores
from bpr.reporting.bench.drawn.stored import Run, grouped
from bpr.reporting.forms.tables import Cell, Table

FAULTS = ("failed", "limit", "stuck", "swings", "rings", "place", "force")  # the gravest first
WORST = 5  # for each controller
ARCS = f"At the end, an angle counts as its arc at {LEVER:g} m."


class Standings:
    """`suffix` sets apart the names of the tables' files."""

    def __init__(self, runs: list[Run], unranked: Mapping[str, str]) -> None:
        self.turns, self.arms = runs[0].axes == 6, list(grouped(runs, "arm"))
        self.suffix = "_6_axes" * self.turns
        # How far a run is from the ideal port: each figure's word, and its unit times 1000.
        self.distances = {"ideal_distance": ("distance", "mm")}
        if self.turns:
            self.distances["ideal_angle"] = "angle", "mrad"
        own = grouped(runs, "controller")
        self._clean = {name: _by_case(x, lambda run: run.clean) for name, x in own.items()}
        cases = len(_by_case(runs, lambda run: 0))
        self.unranked = {
            name: unranked.get(name, f"it ran {len(scores)} of {cases} cases")
            for name, scores in self._clean.items()
            if name in unranked or len(scores) < cases
        }
        ranked = {name: x for name, x in self._clean.items() if name not in self.unranked}
        # Among those that are equally clean, the nearest is listed first.
        order = sorted(ranked, key=lambda x: np.median(thousandths(own[x], "ideal_distance")))
        self.ranks = intervals.ranks({name: ranked[name] for name in order})
        self.runs = {name: own[name] for name in [*self.ranks, *self.unranked]}  # best first

    def share(self, controller: str) -> Estimate:
        return intervals.share(list(self._clean[controller].values()))

    def leaderboard(self) -> Table:
        rows: list[list[Cell]] = []
        for name, runs in self.runs.items():
            distances = [thousandths(runs, figure) for figure in self.distances]
            rows.append(
                [
                    *(name, self.ranks.get(name, "not ranked"), len(self._clean[name])),
                    _percent(self.share(name)),
                    *(_clean_share([x for x in runs if x.arm == arm]) for arm in self.arms),
                    *(_quantile(x, level) for x in distances for level in (0.5, 0.9)),
                ]
            )
        columns = [
            *("controller", "rank", "cases", "clean (%)", *(f"{x} arm (%)" for x in self.arms)),
        ]
        for word, unit in self.distances.values():
            columns += [f"median {word} ({unit})", f"90th percentile ({unit})"]
        caption = (
            "The share of clean runs, with its 95 % interval. Controllers whose paired difference "
            "is within its interval share a rank. Distance is from the ideal port, as the RMS over "
            "a run."
        )
        caption += "".join(f" {x} is not ranked: {why}." for x, why in self.unranked.items())
        return Table(f"leaderboard{self.suffix}", "Leaderboard", columns, rows, caption)

    def faults(self) -> Table:
        rows: list[list[Cell]] = [
            [name, len(runs), *(sum(fault in run.faults for run in runs) for fault in FAULTS)]
            for name, runs in self.runs.items()
        ]
        columns, caption = (
            ["controller", "runs", *FAULTS],
            "Runs with each fault. One may have several.",
        )
        return Table(f"faults{self.suffix}", "Faults", columns, rows, caption)

    def by_family(self, arm: str) -> Table:
        on_arm = {name: [x for x in runs if x.arm == arm] for name, runs in self.runs.items()}
        families = list(grouped((x for runs in on_arm.values() for x in runs), "family"))
        rows: list[list[Cell]] = [
            [name, *(_clean_share([x for x in runs if x.family == family]) for family in families)]
            for name, runs in on_arm.items()
        ]
        title, caption = (
            f"On the {arm} arm",
            "The share of clean cases in %, with its 95 % interval.",
        )
        return Table(
            f"families_{arm}{self.suffix}", title, ["controller", *families], rows, caption
        )

    def differences(self) -> Table:
        distances = [
            {name: _by_case(runs, partial(_thousandth, figure)) for name, runs in self.runs.items()}
            for figure in self.distances
        ]
        rows: list[list[Cell]] = []
        for a, b in combinations(self.runs, 2):
            if not (clean := intervals.paired(self._clean[a], self._clean[b])):
                continue
            lead = intervals.share_difference(clean)
            farther = [intervals.paired(x[a], x[b]) for x in distances]
            rows.append(
                [
                    *(a, b, len(clean), _percent(lead, " to ")),
                    a if lead.low > 0 else b if lead.high < 0 else "undecided",
                    *(_with_interval(intervals.median(x)) if x else None for x in farther),
                ]
            )
        columns = ["first", "second", "cases", "clean (points)", "cleaner"]
        columns += [f"{word} ({unit})" for word, unit in self.distances.values()]
        caption = (
            "First less second, on the same cases, with 95 % intervals: the difference of the "
            "clean shares, and the median difference of the distances where neither run failed."
        )
        return Table(f"pairs{self.suffix}", "Paired differences", columns, rows, caption, keys=2)

    def worst(self) -> Table:
        rows: list[list[Cell]] = [
            [
                *(name, f"{run.family} {run.case}, {run.arm}", _faults(run)),
                *(_rounded(_thousandth(x, run)) for x in ("end_swing", "end_distance")),
                run.command,
            ]
            for name, runs in self.runs.items()
            for run in sorted(runs, key=_badness, reverse=True)[:WORST]
        ]
        columns = ["controller", "case", "faults", "to and fro (mm)", "off (mm)", "to repeat it"]
        caption = (
            "By the gravest fault, and then by the distance from the ideal port at the end. "
            "Run a command where the bench was started."
        )
        caption += f" {ARCS}" * self.turns
        return Table(f"worst{self.suffix}", "Worst cases", columns, rows, caption, keys=2)


def thousandths(runs: list[Run], figure: str) -> list[float]:
    """In mm or mrad. A run that failed is infinitely far."""
    return [_thousandth(figure, run) for run in runs]


def _thousandth(figure: str, run: Run) -> float:
    return math.inf if run.error or math.isnan(x := run.figures[figure]) else 1e3 * x


def _by_case(runs: list[Run], score: Callable[[Run], float]) -> Scores:
    cases: dict[tuple[str, int], list[float]] = {}
    for run in runs:
        cases.setdefault((run.family, run.case), []).append(score(run))
    return {case: fmean(scores) for case, scores in cases.items()}


def _clean_share(runs: list[Run]) -> Cell:
    return _percent(intervals.share([run.clean for run in runs])) if runs else None


def _percent(x: Estimate, to: str = "–") -> str:
    """Only all is 100, and only none is 0."""
    value = round(100 * x.value, 1)
    if 0 < x.value < 1:
        value = min(max(value, 0.1), 99.9)
    low, high = math.floor(100 * x.low + 1e-6), math.ceil(100 * x.high - 1e-6)
    return f"{value + 0.0:g} ({low}{to}{high})"


def _with_interval(x: Estimate) -> str:
    interval = f" ({_rounded(x.low):g} to {_rounded(x.high):g})" if math.isfinite(x.low) else ""
    return f"{_rounded(x.value):g}{interval}"


def _quantile(values: list[float], level: float) -> Cell:
    return _rounded(float(np.quantile(values, level, method="inverted_cdf")))


def _rounded(value: float) -> Cell:
    return float(f"{round(value, 3):.3g}") + 0.0 if math.isfinite(value) else "failed"


def _faults(run: Run) -> str:
    named = (f"limit ({', '.join(run.broken)})" if x == "limit" else x for x in run.faults)
    return ", ".join(named) or "none"


def _badness(run: Run) -> tuple[int, float]:
    gravest = min((i for i, fault in enumerate(FAULTS) if fault in run.faults), default=len(FAULTS))
    return -gravest, _thousandth("end_distance", run)
