"""The warnings and notes of a run, in plain words."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bpr.core.arrays import Array
from bpr.core.limits.joints import JointSpeedLimit
from bpr.core.limits.limit import axis_names
from bpr.core.limits.torque import TorqueRateLimit
from bpr.judge.evidence import NOTICEABLE, ROTATION, TRANSLATION, Evidence, Half
from bpr.judge.faults import Verdict
from bpr.judge.figures import AFTER_SWITCH, peak, switch_jumps
from bpr.judge.limits import broken_limits
from bpr.judge.oscillation import Oscillation
from bpr.text import amount

DAMPED = 0.05  # m/s²: less than this is a damper's answer to the sensors' noise
PAUSE = 0.2  # s: a shorter gap does not end an episode
# From the first of each pair on there is a note, and from the second a warning.
TILT = math.radians(1), math.radians(10)
DRIFT = 1e-3, 5e-3  # m
AT_BOUND = 0.0, 0.1  # s


class Words(NamedTuple):
    position: str  # the units
    acceleration: str
    force: str
    load: str
    along: str


WORDS = {
    TRANSLATION: Words("m", "m/s²", "N", "force", "along"),
    ROTATION: Words("rad", "rad/s²", "N·m", "moment", "about"),
}


@dataclass(frozen=True)
class Findings:
    warnings: list[str] = field(default_factory=list)  # what must not be missed
    notes: list[str] = field(default_factory=list)  # such as which limit took how much, and when

    def add(self, text: str, serious: bool) -> None:
        (self.warnings if serious else self.notes).append(text)


def explain(run: Evidence, verdict: Verdict) -> Findings:
    found = Findings()
    if failure := run.trace.failure:
        found.warnings.append(failure[0].upper() + failure[1:] + ".")
    if fault := run.trace.fault:
        at = run.trace.task.times[fault[0]]
        found.warnings.append(f"The controller stopped the arm at {at:.3f} s: {fault[1]}.")
    _limits(run, found)
    if "collides" in verdict.faults:
        found.warnings.extend(x.sentence for x in verdict.checks if x.fault == "collides")
    _solves(run, found)
    for half in run.halves:
        _taken(run, half, found)
        _damped(run, half, found)
        _rest(run, half, found)
        _switches(run, half, found)
    _guard_and_observer(run, found)
    _robots_own_limits(run, found)
    _tilt(run, found)
    return found


def _limits(run: Evidence, found: Findings) -> None:
    limits, times = {limit.name: limit for limit in run.trace.task.limits}, _times(run)
    for name in broken_limits(run.trace, run.excesses):
        excess, limit = run.excesses[name], limits[name]
        size, when = amount(peak(excess), limit.unit), _when(times, excess > limit.tolerance)
        found.warnings.append(f"{_title(name)} broken by up to {size}, {when}.")
    unjudged = [name for name, excess in run.excesses.items() if np.isnan(excess).any()]
    if "torque" in unjudged:
        found.notes.append("The robot reports no joint torque, so that limit is not judged.")
    if unjudged := [name for name in unjudged if not name.startswith("torque")]:
        found.notes.append(
            "This controller commands joint torque and no force at the port, so these limits do "
            f"not apply: {', '.join(unjudged)}."
        )


def _robots_own_limits(run: Evidence, found: Findings) -> None:
    """Where the config's limit holds and the robot's does not. With no such limit it is a note."""
    if (robot := run.trace.task.robot) is None:
        return
    broken, times = broken_limits(run.trace, run.excesses), _times(run)
    fast = run.tapered_speed_excess > JointSpeedLimit.tolerance
    if fast.any() and "joint_speed" not in broken:
        found.add(
            "The robot's own joint speed limit, which shrinks near the stops, was passed by up to "
            f"{amount(peak(run.tapered_speed_excess), 'rad/s')}, {_when(times, fast)}. "
            "To plan for it, set limits.joint_speed=rated and limits.joint_speed_taper=true.",
            "joint_speed" in run.excesses,
        )
    rates = abs(run.torque_rate_without_gravity)
    over = rates > robot.torque_rate + TorqueRateLimit.tolerance
    if over.any() and "torque_rate" not in broken:
        found.add(
            "Without gravity, as the robot counts it, the torque rate passed its rating and "
            f"reached {rates[over].max():.1f} N·m/s, {_when(times, over.sum(axis=1) > 0)}.",
            "torque_rate" in run.excesses,
        )


def _rest(run: Evidence, half: Half, found: Findings) -> None:
    words, times = WORDS[half], _times(run)
    names = axis_names(run.trace.task.axes)[: half.axes.stop - half.axes.start]

    def describe(what: str, x: Oscillation, unit: str) -> str:
        axis = names[int(abs(x.direction).argmax())]
        centre = run.position[x.last, half.axes].mean(axis=0)
        if half is TRANSLATION:
            place = ", ".join(f"{round(1e3 * value)}" for value in centre.tolist()) + "] mm"
        else:
            place = ", ".join(f"{round(value, 2) + 0:g}" for value in centre.tolist()) + "] rad"
        return (
            f"{what} oscillates by {amount(x.size, unit)} at {x.frequency:.3g} Hz, mostly "
            f"{words.along} {axis}, near [{place}, {_span(times, x.ticks)}."
        )

    if swinging := run.swinging[half]:
        found.warnings.append(describe("The port", swinging, words.position))
    if ringing := run.ringing[half]:
        found.warnings.append(describe(f"The contact {words.load}", ringing, words.force))
    if (drift := run.drift[half]) and drift.distance * half.metres > DRIFT[0]:
        found.add(
            f"With nobody pushing, the port drifts by {amount(drift.distance, words.position)}, "
            f"{_span(times, drift.ticks)}.",
            drift.distance * half.metres > DRIFT[1],
        )


def _tilt(run: Evidence, found: Findings) -> None:
    task, tilt = run.trace.task, peak(run.tilt)
    if task.axes == 6 or not tilt > TILT[0]:  # in six axes, it is an error of tracking
        return
    # Three axes of translation and three of orientation take six joints.
    few = len(task.joints) < 6
    found.add(
        f"The orientation gives way{', for want of joints' * few}: the tool tilts by up to "
        f"{math.degrees(tilt):.1f}°, at {_times(run)[np.nanargmax(run.tilt)]:.2f} s.",
        tilt > TILT[1] and not few,
    )


def _solves(run: Evidence, found: Findings) -> None:
    times = _times(run)
    solve_times = times[run.residuals.ticks]
    if run.trace.fault:  # a stopped arm has no solves
        solve_times = solve_times[solve_times < times[run.trace.fault[0]]]
    status = np.array(run.trace.solves.status[: len(solve_times)])
    for kind in sorted(set(status.tolist()) - {"solved"}):
        count = f"{(status == kind).sum()} of {len(status)} solves"
        what = "were dropped" if kind == "dropped" else f"used the {kind.replace(': ', ' (')})"
        found.warnings.append(f"{count} {what}, {_when(solve_times, status == kind)}.")
    if (braking := run.trace.ticks.braking[: len(times)]).any():
        # With any latency the first ticks have no plan yet, which is no cause for alarm.
        waiting = not braking[int(braking.argmin()) :].any()
        found.add(f"With no fresh plan, the loop braked {_when(times, braking)}.", not waiting)


def _taken(run: Evidence, half: Half, found: Findings) -> None:
    taken, times = run.taken[half], _times(run)[run.residuals.ticks]
    total = sum(size.sum() for size in taken.values())
    for name, size in sorted(taken.items(), key=lambda item: -item[1].sum()):
        if (acted := size * half.metres > NOTICEABLE).any() and size.sum() > 0.005 * total:
            found.notes.append(
                f"{_title(name)} took up to {size.max():.3g} {WORDS[half].acceleration} of the "
                f"requested acceleration ({size.sum() / total:.0%} of what limits took), "
                f"{_when(times, acted)}."
            )


def _damped(run: Evidence, half: Half, found: Findings) -> None:
    times = _times(run)
    size = np.linalg.norm(run.trace.ticks.damped[: len(times), half.axes], axis=1)
    if (acted := size * half.metres > DAMPED).any():
        touched = run.trace.task.contact is not None and run.contact[acted].any()
        found.notes.append(
            f"{'To stay stable in contact, added' if touched else 'Added'} damping and mass took "
            f"up to {size.max():.3g} {WORDS[half].acceleration} of the requested acceleration, "
            f"{_when(times, acted)}."
        )


def _switches(run: Evidence, half: Half, found: Findings) -> None:
    jumps = {k: x for k, x in switch_jumps(run.trace, half.axes).items() if x > half.metres}
    if jumps:
        k, words = max(jumps, key=jumps.__getitem__), WORDS[half]
        found.notes.append(
            f"Within {AFTER_SWITCH:g} s of the switch at {_times(run)[k]:.2f} s, the commanded "
            f"{words.load} moved by {amount(jumps[k], words.force)}."
        )


def _guard_and_observer(run: Evidence, found: Findings) -> None:
    log, times = run.trace.ticks, _times(run)
    if (guarded := log.guard_acted[: len(times)]).any():
        when = _when(times, guarded)
        found.notes.append(f"The torque guard acted on {guarded.sum()} ticks, {when}.")
    bounded = log.observer_bounded[: len(times)]
    if (seconds := bounded.sum() * run.trace.task.tick) > AT_BOUND[0]:
        found.add(
            f"The observer was at its bound for {seconds:.3g} s, {_when(times, bounded)}. "
            "The arm gives way to any load beyond observer.bound.",
            seconds > AT_BOUND[1],
        )


def _times(run: Evidence) -> Array:
    return run.trace.task.times[: run.trace.length]


def _span(times: Array, ticks: slice) -> str:
    return f"from {times[ticks.start]:.2f} to {times[ticks.stop - 1]:.2f} s"


def _title(name: str) -> str:
    return f"{name.replace('_', ' ').capitalize()} limit"


def _when(times: Array, happened: NDArray[np.bool_]) -> str:
    at = times[happened]
    episodes = np.split(at, np.flatnonzero(np.diff(at) > PAUSE) + 1)
    if len(episodes) > 3:
        return f"{len(episodes)} times between {at[0]:.2f} and {at[-1]:.2f} s"
    spans = [(f"{episode[0]:.2f}", f"{episode[-1]:.2f}") for episode in episodes]
    return " and ".join(f"at {a} s" if a == b else f"from {a} to {b} s" for a, b in spans)
