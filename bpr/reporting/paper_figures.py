"""The paper's data figures, drawn from traces by case. A case that failed is left out."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bpr.reporting.forms.style import COLORS, LIMIT, panels, shared_legend

Trace = Mapping[str, Any]
Traces = Mapping[str, Trace]  # by case

LABELS = {
    "force": "force {} (N)",
    "position": "displacement {} (m)",
    "speed": "velocity {} (m/s)",
    "command": "command {} (N)",
    "residual": "residual (m/s²)",
    "torque": "joint 4 torque (N·m)",
    "planned_excess": "planned excess (N·m)",
}
# A dash as well as a colour, so that the two survive printing in grey.
FIRST: dict[str, Any] = {"color": COLORS[0], "linewidth": 1.4}
SECOND: dict[str, Any] = {"color": COLORS[1], "linewidth": 1.4, "linestyle": "--"}
WIDTH = 7.2  # inches: two columns of a journal


def benchmark_figure(traces: Traces, axis: str) -> Figure:
    """Impedance beside admittance, each with both realizers."""
    rows = ("force", "position", "speed", "command", "residual")
    columns = {
        generator: [
            (realizer, style, traces.get(f"{generator} {realizer}"))
            for realizer, style in (("predictive", FIRST), ("reactive", SECOND))
        ]
        for generator in ("impedance", "admittance")
    }
    return _figure(rows, columns, axis)


def switching_figure(columns: Mapping[str, Traces], axis: str) -> Figure:
    """A column for each title."""
    lines = {name: [("predictive", FIRST, x.get("predictive"))] for name, x in columns.items()}
    return _figure(("position", "speed", "command"), lines, axis)


def torque_figure(columns: Mapping[str, Traces]) -> Figure:
    cases = (("all", "limit at all steps", FIRST), ("first", "at the first step only", SECOND))
    lines = {
        name: [(title, style, traces.get(case)) for case, title, style in cases]
        for name, traces in columns.items()
    }
    return _figure(("torque", "planned_excess", "position", "residual"), lines, "z")


def _figure(
    rows: Sequence[str],
    columns: Mapping[str, Sequence[tuple[str, dict[str, Any], Trace | None]]],
    axis: str,
) -> Figure:
    size = WIDTH, 1.4 * len(rows) + 0.8
    figure, grid = panels(len(rows), len(columns), size, sharex=True, sharey="row")
    for row, quantity in zip(grid, rows, strict=True):
        row[0].set_ylabel(LABELS[quantity].format(axis), fontsize=9)
        drawn = []
        for axes, lines in zip(row, columns.values(), strict=True):
            present = [(name, style, trace) for name, style, trace in lines if trace]
            for name, style, trace in present:
                axes.plot(trace["t"], trace[quantity], label=name, **style)
            drawn += [(axes, trace) for _, _, trace in present[:1]]
        low, high = row[0].get_ylim()
        for axes, trace in drawn:
            _annotate(axes, trace, quantity, low, high)
    for top, bottom, title in zip(grid[0], grid[-1], columns, strict=True):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel("time (s)", fontsize=9)
    figure.align_ylabels()
    shared_legend(figure)
    return figure


def _annotate(axes: Axes, trace: Trace, quantity: str, low: float, high: float) -> None:
    """The limits, but for one so far off that it would flatten the curves, and the switches."""
    if (limit := trace["limits"].get(quantity)) is not None:
        reach = (3.0 if quantity == "speed" else 1.0) * (high - low)
        near = [x for x in (-limit, limit) if low - reach <= x <= high + reach]
        for level in near:
            axes.axhline(level, label="limit", **LIMIT)
        if not near:
            options: dict[str, Any] = {"ha": "right", "va": "top", "fontsize": 8}
            axes.text(1, 1, f"limit ±{limit:g}", transform=axes.transAxes, **options)
    for at in trace["switches"]:
        axes.axvline(at, color=COLORS[7], linewidth=0.8, label="switch of generator")
