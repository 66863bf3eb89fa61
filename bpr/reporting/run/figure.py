"""One run at a glance."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bpr.arrays import Array
from bpr.realization.audit import taken_by_limit
from bpr.reporting.forms.style import COLORS, LIMIT, draw_bounds, label, legend, panels

PARTS = {
    "reg": "regularization",
    "con": "constraints",
    "stab": "added damping",
    "guard": "torque guard",
    "mod": "model",
}
NO_LIMIT = ("lag", "other")  # the causes of `con` that are no limit


class Half(NamedTuple):
    """Translation or rotation: its axes, the keys of its limits, and the words of its labels."""

    names: list[str]
    limits: tuple[str, str]
    labels: tuple[str, str, str]
    acceleration: str


TRANSLATION = Half(
    ["x", "y", "z"],
    ("position", "speed"),
    ("displacement (m)", "velocity (m/s)", "force (N)"),
    "m/s²",
)
ROTATION = Half(
    ["rx", "ry", "rz"],
    ("angle", "angular_speed"),
    ("rotation (rad)", "angular velocity (rad/s)", "moment (N·m)"),
    "rad/s²",
)


def run_figure(
    config: Mapping[str, Any], summary: Mapping[str, Any], log: pd.DataFrame, audit: pd.DataFrame
) -> Figure:
    """From a run's stored config, summary and tables. Rotation has panels of its own."""
    limits, translation = config["limits"], TRANSLATION
    if "p_rx" in log:
        figure, grid = panels(6, 2, (11, 13), sharex=True)
        halves, (effort, joints) = [(translation, grid[:5, 0]), (ROTATION, grid[:5, 1])], grid[5]
        for column in log.filter(regex=r"^q_\d+$"):
            joints.plot(log.t, log[column] - log[column].iloc[0], label=str(column)[2:], lw=1.2)
        joints.set_ylabel("each joint's travel (rad)")
    else:
        figure, grid = panels(3, 2, (11, 8), sharex=True)
        translation = translation._replace(names=[x for x in translation.names if f"p_{x}" in log])
        halves, effort = [(translation, np.delete(grid, 3))], grid[1, 1]
    taken = [{} if audit.empty else _causes(half, audit) for half, _ in halves]
    named = list(dict.fromkeys(cause for sizes in taken for cause in sizes))
    columns = {grid[-1, 1]: 8} if len(halves) > 1 else {}  # of a panel's legend
    for (half, (position, speed, force, parts, causes)), sizes in zip(halves, taken, strict=True):
        _motion((position, speed, force), half, log, limits)
        if audit.empty:
            _unaudited(parts, causes, half, log)
        else:
            _parts(parts, half, audit)
            _by_limit(causes, half, audit, sizes, named)
        columns |= {force: len(half.names), causes: 4}
    _effort(effort, log, translation.names, limits["command"])
    speed = halves[0][1][1]

    for axes in grid.flat:
        for i, switch in enumerate(config["switches"]):
            if switch["at"] <= log.t.iloc[-1]:
                name = "generator switch" if axes is speed and not i else None
                axes.axvline(switch["at"], color=COLORS[7], linewidth=0.8, label=name)
        legend(axes, columns.get(axes, 5))
    for axes in grid[-1]:
        axes.set_xlabel("time (s)")
    kinds = ", ".join(config[key]["kind"] for key in ("plant", "generator", "controller"))
    kinds += ". The force is the robot's own estimate." * bool(summary.get("force_is_estimate"))
    lines = [f"{config['name']}: {kinds}", *textwrap.wrap(summary["warnings"], 125, max_lines=3)]
    figure.suptitle(label("\n".join(lines)), fontsize=11)
    return figure


def _motion(
    three: tuple[Axes, Axes, Axes], half: Half, log: pd.DataFrame, limits: Mapping[str, Any]
) -> None:
    (position, speed, force), push = three, half.labels[2].split()[0]
    for axis, color in zip(half.names, COLORS, strict=False):
        position.plot(log.t, log[f"p_{axis}"], color=color, label=axis)
        speed.plot(log.t, log[f"v_{axis}"], color=color, label=axis)
        force.plot(log.t, log[f"force_{axis}"], "--", color=color, label=f"{push} {axis}")
        if (command := log[f"command_{axis}"]).notna().any():
            force.plot(log.t, command, color=color, lw=1.1, label=f"command {axis}")
    for axes, key in zip(three, half.limits, strict=False):
        draw_bounds(axes, limits[key])
    for axes, text in zip(three, half.labels, strict=True):
        axes.set_ylabel(text)


def _vectors(audit: pd.DataFrame, prefix: str, half: Half) -> Array:
    return np.asarray(audit[[f"{prefix}_{axis}" for axis in half.names]])


def _parts(parts: Axes, half: Half, audit: pd.DataFrame) -> None:
    for part, title in PARTS.items():
        if f"{part}_x" not in audit:  # a stored run may lack a part
            continue
        size = np.linalg.norm(_vectors(audit, part, half), axis=1)
        if part not in ("stab", "guard") or size.any():
            parts.plot(audit.t, size, label=title, lw=1.2)
    parts.set_ylabel(f"residual, by part ({half.acceleration})")


def _causes(half: Half, audit: pd.DataFrame) -> dict[str, Array]:
    """What each cause took at each solve, if that is enough to see."""
    found = [match[1] for column in audit if (match := re.fullmatch("con_(.+)_x", str(column)))]
    shares = {x: _vectors(audit, f"con_{x}", half) for x in found}
    taken = taken_by_limit({x: shares[x] for x in found if x not in NO_LIMIT})
    taken |= {x: np.linalg.norm(shares[x], axis=1) for x in found if x in NO_LIMIT}
    return {cause: sizes for cause, sizes in taken.items() if sizes.max() > 1e-2}


def _by_limit(
    causes: Axes, half: Half, audit: pd.DataFrame, taken: Mapping[str, Array], named: list[str]
) -> None:
    """`named` fixes each cause's line, so that it is the same for translation and rotation."""
    for cause, sizes in taken.items():
        lap, color = divmod(named.index(cause), len(COLORS))
        style: dict[str, Any] = {"color": COLORS[color], "ls": "--" if lap else "-", "lw": 1.2}
        causes.plot(audit.t, sizes, label=cause.replace("_", " "), **style)
    if len(failed := audit.t[audit.status != "solved"]):
        causes.plot(
            failed, np.zeros(len(failed)), "x", color=COLORS[5], label="fallback or dropped"
        )
    if not causes.lines:
        causes.text(0.5, 0.5, "no limit acted", ha="center", transform=causes.transAxes)
    causes.set_ylabel(f"constraints, by limit ({half.acceleration})")


def _unaudited(parts: Axes, causes: Axes, half: Half, log: pd.DataFrame) -> None:
    """A controller that makes no plan has a residual, but nothing to split it by."""
    missed = [log[f"a_measured_{axis}"] - log[f"a_desired_{axis}"] for axis in half.names]
    parts.plot(log.t, np.linalg.norm(missed, axis=0), label="in all", lw=1.2)
    parts.set_ylabel(f"residual ({half.acceleration})")
    causes.text(0.5, 0.5, "no plan, so no audit by limit", ha="center", transform=causes.transAxes)
    causes.set_yticks([])


def _effort(axes: Axes, log: pd.DataFrame, names: list[str], command: Any) -> None:
    """Torque use for an arm. A point mass has only its command to use up."""
    if "torque_use" in log:
        axes.plot(log.t, 100 * log.torque_use, label="the most loaded joint")
        axes.axhline(100, label="limit", **LIMIT)
        axes.set_ylim(bottom=0)
        axes.set_ylabel("torque use (%)")
        return
    for axis in names:
        axes.plot(log.t, log[f"command_{axis}"], label=axis)
    draw_bounds(axes, command)
    axes.set_ylabel("command (N)")
