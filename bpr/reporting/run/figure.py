"""One run: the motion that was asked for and the one delivered, and then what lay between them."""

import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bpr.core.arrays import Array, as_array
from bpr.core.audit import taken_by_limit
from bpr.judge.stops import LEVER
from bpr.reporting.forms.style import COLORS, LIMIT, label, legend, panels

Panel = Callable[[Axes], None]
Start = list[float] | None  # of the port, in the base's frame

PARTS = {
    "con": "limits",
    "lag": "command lag",
    "reg": "regularization",
    "stab": "added damping",
    "guard": "torque saturation",
    "mod": "model error",
}
NO_LIMIT = ("lag", "other")  # the causes of `con` that are no limit
# An axis gets a panel if it moves by so much, or by this share of the axis that moves most.
VISIBLE, VISIBLE_SHARE = 1e-3, 0.05  # m


class Half(NamedTuple):
    """Translation or rotation: its axes, the keys of its limits, and the words of its labels."""

    names: list[str]
    limits: tuple[str, str]
    place: str
    scale: float  # from SI to the unit of `place`
    speed: str
    load: str
    acceleration: str


TRANSLATION = Half(
    ["x", "y", "z"],
    ("position", "speed"),
    "displacement in {} (mm)",
    1e3,
    "velocity (m/s)",
    "force (N)",
    "m/s²",
)
ROTATION = Half(
    ["rx", "ry", "rz"],
    ("angle", "angular_speed"),
    "rotation {} (rad)",
    1.0,
    "angular velocity\n(rad/s)",
    "moment (N·m)",
    "rad/s²",
)


def run_figure(
    config: Mapping[str, Any], summary: Mapping[str, Any], log: pd.DataFrame, audit: pd.DataFrame
) -> Figure:
    """From a run's stored config, summary and tables. As wide as a page of a paper."""
    halves = [TRANSLATION._replace(names=[x for x in TRANSLATION.names if f"p_{x}" in log])]
    halves += [ROTATION] * ("p_rx" in log)
    moving = _moving(log, halves)
    halves = [half for half in halves if moving & set(half.names)]
    start = summary.get("start")  # which a point mass and an earlier release do not give
    motions: list[list[Panel]] = [
        [partial(_motion, config, start, log, half, x) for x in half.names if x in moving]
        for half in halves
    ]
    causes = list(dict.fromkeys(name for half in halves for name in _taken(half, audit)))
    details = [x for half in halves for x in _details(config, summary, log, audit, half, causes)]
    details += [partial(_torque, log)] * bool("torque_use" in log and log.torque_use.notna().any())
    details += [partial(_state, log)] * ("z_1" in log)

    figure, tops, rest = _layout([len(row) for row in motions], len(details))
    for axes, draw in zip([*tops, *rest], chain(*motions, details), strict=True):
        draw(axes)
        for i, switch in enumerate(config["switches"]):
            if switch["at"] <= log.t.iloc[-1]:
                name = "switch" if axes is tops[0] and not i else None
                axes.axvline(switch["at"], color=COLORS[7], linewidth=0.8, label=name)
        axes.yaxis.label.set_fontsize(8.5)
        axes.tick_params(labelsize=8)
    for axes in rest:
        legend(axes, 2 if any(len(x) > 8 for x in axes.get_legend_handles_labels()[1]) else 4)
    for axes in [*tops[-len(motions[-1]) :], *rest[len(rest) % 2 - 2 :]]:
        axes.set_xlabel("time (s)", fontsize=8.5)
    # One legend serves all the motions, and carries the title.
    entries = {
        y: x for axes in tops for x, y in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    title = label(textwrap.fill(_title(config), 95))
    options: dict[str, Any] = {"ncols": 8, "frameon": False, "fontsize": 8, "columnspacing": 1.2}
    figure.legend(entries.values(), entries, loc="outside upper center", title=title, **options)
    return figure


def _layout(motions: list[int], details: int) -> tuple[Figure, list[Axes], list[Axes]]:
    """Rows with so many panels of motion, and below them the details in two columns."""
    rows = (details + 1) // 2
    heights = [2.2] * len(motions) + [1.6 * rows]  # inches
    figure, grid = panels(1, sum(motions) + details, (7.5, 0.6 + sum(heights)), sharex=True)
    bands = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    shapes = [*((1, count) for count in motions), (rows, 2)]
    cells = [bands[i].subgridspec(*shape) for i, shape in enumerate(shapes)]
    places = [cell[i] for cell in cells for i in range(cell.nrows * cell.ncols)]
    if details % 2:
        places[-2] = cells[-1][-1, :]
    for axes, place in zip(grid.flat, places, strict=False):
        axes.set_subplotspec(place)
    return figure, list(grid.flat[: sum(motions)]), list(grid.flat[sum(motions) :])


def _title(config: Mapping[str, Any]) -> str:
    plant, generator = config["plant"]["kind"], config["generator"]["kind"]
    controller = config["controller"]["kind"]
    return f"{config['name']}: {generator} generator, {controller} controller, {plant} plant"


def _moving(log: pd.DataFrame, halves: list[Half]) -> set[str]:
    """The axes with a curve to show. One that a limit holds still may yet be asked to move."""
    reach = {
        x: log.filter(regex=f"^(p|asked|target|hand)_{x}$").abs().max().max()
        * (LEVER if half is ROTATION else 1)
        for half in halves
        for x in half.names
    }
    least = min(VISIBLE, VISIBLE_SHARE * max(reach.values()))
    return {x for x in reach if reach[x] > least} or {"x"}


def _motion(
    config: Mapping[str, Any], start: Start, log: pd.DataFrame, half: Half, x: str, axes: Axes
) -> None:
    curves: dict[str, tuple[str, dict[str, Any]]] = {
        "asked": ("asked", {"color": COLORS[1], "lw": 3, "alpha": 0.75}),
        "p": ("delivered", {"color": COLORS[0], "lw": 1.3}),
        "target": ("target", {"color": COLORS[2], "lw": 1.1, "ls": "--"}),
        "hand": ("hand's target", {"color": COLORS[3], "lw": 1.1, "ls": "-."}),
    }
    # An unstable generator asks for no end of motion, beside which nothing else would show.
    most = max(20 * half.scale * log[[f"p_{y}" for y in half.names]].abs().max().max(), half.scale)
    for column, (name, style) in curves.items():
        if f"{column}_{x}" in log:
            values = half.scale * log[f"{column}_{x}"]
            axes.plot(log.t, values.where(values.abs() <= most), label=name, **style)
    axis, (low, high) = half.names.index(x), axes.get_ylim()
    box = config["limits"].get(half.limits[0])
    if isinstance(box, Mapping) and box.get("frame") == "base":
        sides = [side for side in ("lower", "upper") if start and box.get(side) is not None]
        box = {side: np.subtract(box[side], start or 0) for side in sides}
    _bounds(axes, box, [axis], half.scale)
    for name, level, side in _planes(config, start, log, half, axis):
        if low - (high - low) < level.mean() < high + (high - low):
            if name == "wall":
                axes.plot(log.t, level, label=name, **LIMIT)
            else:
                depth = side * 0.06 * (high - low)
                axes.fill_between(log.t, level, level + depth, color="0.75", lw=0, label=name)
    axes.set_ylabel(half.place.format(x))


def _planes(
    config: Mapping[str, Any], start: Start, log: pd.DataFrame, half: Half, axis: int
) -> Iterator[tuple[str, Array, float]]:
    """The surfaces and walls that face this axis: where each is as the port moves, and its side."""
    contact = config.get("contact") or []
    contacts = contact if isinstance(contact, list) else [contact]
    planes = [("surface", x) for x in contacts if x["kind"] == "surface"]
    planes += [("wall", x) for x in config["limits"].get("walls") or []]
    for name, plane in planes * (half is not ROTATION):
        normal = as_array(plane["normal"]) / np.linalg.norm(plane["normal"])
        origin = start if plane.get("frame") == "base" else 0.0
        if abs(normal[axis]) > 0.5 and origin is not None:
            position = _vectors(log, "p", half)
            gap = plane["distance"] - (position + origin) @ normal
            level = half.scale * (position[:, axis] + gap / normal[axis])
            yield name, level, float(np.sign(normal[axis]))


def _bounds(axes: Axes, bounds: Any, shown: list[int], scale: float = 1.0) -> None:
    """Dotted lines at a stored limit of those axes, unless it is so far as to flatten them."""
    sides = (
        bounds.values() if isinstance(bounds, Mapping) else [bounds, bounds and -as_array(bounds)]
    )
    given = [scale * np.ravel(side) for side in sides if side is not None]
    low, high = axes.get_ylim()
    levels = {float(side[min(i, len(side) - 1)]) for side in given for i in shown}
    for i, level in enumerate(x for x in levels if abs(x - (low + high) / 2) < high - low):
        axes.axhline(level, label=None if i else "limit", **LIMIT)
    axes.autoscale_view(scalex=False)  # or a line on the very edge would be hidden


def _details(
    config: Mapping[str, Any],
    summary: Mapping[str, Any],
    log: pd.DataFrame,
    audit: pd.DataFrame,
    half: Half,
    causes: list[str],
) -> Iterator[Panel]:
    limits, load = config["limits"], "estimated " if summary.get("force_is_estimate") else "net "
    yield partial(_by_axis, log, half, "v", half.speed, limits.get(half.limits[1]))
    yield partial(_by_axis, log, half, "force", load + half.load, None)
    net = _vectors(log, "force", half)
    if "contact_x" in log and not np.allclose(_vectors(log, "contact", half), net):
        yield partial(_by_axis, log, half, "contact", f"contact {half.load}", None)
    yield partial(_residual, log, audit, half)
    if _taken(half, audit) or (audit.status != "solved").any():
        yield partial(_by_limit, audit, half, causes)
    if "torque_use" not in log and log["command_x"].notna().any():
        yield partial(_by_axis, log, half, "command", "command (N)", limits["command"])


def _by_axis(
    log: pd.DataFrame, half: Half, prefix: str, title: str, bounds: Any, axes: Axes
) -> None:
    for x in half.names:
        axes.plot(log.t, log[f"{prefix}_{x}"], label=x, lw=1.1)
    _bounds(axes, bounds, list(range(len(half.names))))
    axes.set_ylabel(title)


def _vectors(table: pd.DataFrame, prefix: str, half: Half) -> Array:
    return np.asarray(table[[f"{prefix}_{x}" for x in half.names]])


def _residual(log: pd.DataFrame, audit: pd.DataFrame, half: Half, axes: Axes) -> None:
    axes.set_ylabel(f"acceleration not\ndelivered ({half.acceleration})")
    if audit.empty:  # a controller that makes no plan has nothing to split it by
        missed = _vectors(log, "a_measured", half) - _vectors(log, "a_desired", half)
        axes.plot(log.t, np.linalg.norm(missed, axis=1), lw=1.1)
        return
    parts = {x: _vectors(audit, x, half) for x in PARTS if f"{x}_x" in audit}
    if "con_lag_x" in audit:
        parts["lag"] = _vectors(audit, "con_lag", half)
        parts["con"] = parts["con"] - parts["lag"]
    sizes = {x: np.linalg.norm(part, axis=1) for x, part in parts.items()}
    largest = max(np.nanmax(size, initial=0) for size in sizes.values())
    for (part, title), color in zip(PARTS.items(), COLORS, strict=False):
        if part in sizes and (sizes[part] > 0.01 * largest).any():
            axes.plot(audit.t, sizes[part], label=title, lw=1.1, color=color)


def _taken(half: Half, audit: pd.DataFrame) -> dict[str, Array]:
    """What each limit took at each solve, if that is enough to see."""
    found = [match[1] for column in audit if (match := re.fullmatch("con_(.+)_x", str(column)))]
    shares = {x: _vectors(audit, f"con_{x}", half) for x in found if x not in NO_LIMIT}
    return {name: size for name, size in taken_by_limit(shares).items() if (size > 1e-2).any()}


def _by_limit(audit: pd.DataFrame, half: Half, causes: list[str], axes: Axes) -> None:
    """`causes` fixes each limit's line, so that it is the same for translation and rotation."""
    for name, sizes in _taken(half, audit).items():
        lap, color = divmod(causes.index(name), len(COLORS))
        style: dict[str, Any] = {"color": COLORS[color], "ls": "--" if lap else "-", "lw": 1.1}
        axes.plot(audit.t, sizes, label=name.replace("_", " "), **style)
    if len(failed := audit.t[audit.status != "solved"]):
        axes.plot(failed, np.zeros(len(failed)), "x", color=COLORS[5], label="failed solve")
    axes.set_ylabel(f"taken by each\nlimit ({half.acceleration})")


def _torque(log: pd.DataFrame, axes: Axes) -> None:
    axes.plot(log.t, 100 * log.torque_use, label="most loaded joint", lw=1.1)
    axes.axhline(100, label="limit", **LIMIT)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("torque use (%)")


def _state(log: pd.DataFrame, axes: Axes) -> None:
    for column in list(log.filter(regex=r"^z_\d+$"))[: len(COLORS)]:
        axes.plot(log.t, log[column], label=f"$z_{{{str(column)[2:]}}}$", lw=1.1)
    axes.set_ylabel("generator's state\n(its own units)")
