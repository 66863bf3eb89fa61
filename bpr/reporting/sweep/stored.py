"""A sweep, read back from its folder."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bpr.realization.limits.box import CommandLimit, PositionLimit, SpeedLimit
from bpr.reporting.stored import Row, as_number, in_order, read_json, read_rows, read_text, reading
from bpr.storage import POINTS, OutputFolder


class Shown(NamedTuple):
    title: str
    unit: str
    rounding: float  # a difference this small means nothing, and breaks no limit


# The figures that are tabled and plotted.
MAIN = {
    "rmse": Shown("residual RMS", "m/s²", 1e-5),
    "peak_position": Shown("peak position", "m", PositionLimit.tolerance),
    "peak_speed": Shown("peak speed", "m/s", SpeedLimit.tolerance),
    "peak_command": Shown("peak command", "N", CommandLimit.tolerance),
    "torque_utilization": Shown("torque use", "ratio", 1e-4),
    "configuration_deviation": Shown("joint drift", "rad", 1e-5),
}
COUNTS = {"limits_broken": "limits broken", "fallbacks": "failed solves"}


@dataclass(frozen=True)
class StoredSweep:
    name: str
    axes: list[list[str]]  # the keys of each axis that has more than one value
    limits: dict[str, float]  # by figure, those that all points share
    made_with: dict[str, str]
    rows: list[dict[str, str]]  # with the varied keys, `status` and `error`
    figures: dict[str, list[float]]  # by name, with NaN where it does not apply

    @property
    def keys(self) -> list[str]:
        return [key for axis in self.axes for key in axis]

    def short(self, key: str) -> str:
        """The end of a key, as long as it takes to tell it from the others."""
        parts = {other: other.removesuffix(".kind").split(".") for other in self.keys}
        for length in range(1, len(parts[key]) + 1):
            if [x[-length:] for x in parts.values()].count(parts[key][-length:]) == 1:
                return ".".join(parts[key][-length:])
        return key

    def applies(self) -> list[str]:
        return [name for name in MAIN if not all(map(math.isnan, self.figures[name]))]


def read_sweep(folder: Path) -> StoredSweep:
    record: Any = read_json(folder / "sweep.json")
    with reading(folder / "sweep.json"):
        axes = [[str(key) for key in (axis[0], *axis[1:])] for axis in record["axes"]]
        limits = {name: float(level) for name, level in record["limits"].items()}
        name, made_with = str(record["name"]), dict(record["made_with"])
    with reading(folder / "results.csv"):
        keys = [key for axis in axes for key in axis]
        columns = [*keys, "status", "error", *MAIN, *COUNTS, "loop_seconds"]
        rows = read_rows(folder / "results.csv", columns)
        if "keys" in record:
            rows = in_order(rows, record["keys"])
        else:  # bpr 0.1.0 stored no list of the points
            _check_grid(rows, axes)
            _check_against_cache(folder, rows)
        figures = {x: [as_number(row.pop(x)) for row in rows] for x in (*MAIN, *COUNTS)}
    return StoredSweep(name, axes, limits, made_with, rows, figures)


def _check_grid(rows: list[Row], axes: list[list[str]]) -> None:
    """Each axis has two values or more, and each value meets all those of the others."""
    points = [tuple(tuple(row[key] for key in axis) for axis in axes) for row in rows]
    values = [Counter(column) for column in zip(*points, strict=True)]
    whole = len(rows) >= math.prod(max(len(counts), 2) for counts in values)
    for point, count in Counter(points).items():  # an axis may hold a value twice
        expected = math.prod(counts[x] for counts, x in zip(values, point, strict=True))
        whole &= count * len(rows) ** len(axes) == expected * len(rows)
    if not rows or not whole:
        raise ValueError("its rows do not fill the grid of its axes")


def _check_against_cache(folder: Path, rows: list[Row]) -> None:
    """A grid that lost its last values still looks whole, but the points are in the cache."""
    content = read_text(folder / "results.csv").rstrip("\n").encode() + b"\n"
    if not OutputFolder(folder, "sweep").wrote("results.csv", content):
        cached = sum("." not in entry.name for entry in (folder / POINTS).glob("*"))
        if (runs := len({row["loop_seconds"] for row in rows} - {""})) < cached:
            raise ValueError(f"it was changed, and has {runs} of the folder's {cached} runs")
