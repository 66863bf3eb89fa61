"""The wrench from outside: the reading, less its lag, the tool's load, bias and deadband."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bpr.core.arm.hardware import Hardware
from bpr.core.arm.model import Model
from bpr.core.arrays import Array
from bpr.core.generators.generator import Generator
from bpr.core.jit import bind, kernel, zeros
from bpr.core.reading import shrink
from bpr.core.times import BRIEF

if TYPE_CHECKING:
    from bpr.core.estimator.tool import ToolCompensation

SETTLING = 0.025  # s at the start. Medians over them give the bias, whatever one reading says.
MOST_NOISE = 0.3  # N, up to which undoing a lag may amplify the noise
DRIVE_SHARE = 0.6  # of the drive's lag, which counts though the servo makes up for it


class _Lead(NamedTuple):
    wrench: Array  # (6,), in and out
    slow: Array  # (6,), the reading through the lag that is left
    lags: Array  # (2,), s: the sensor's, and what is left


def lag_left(hardware: Hardware) -> float:
    """Of `force_lag`, in s."""
    lag = hardware.force_lag
    return min(lag, max(lag * hardware.force_noise / MOST_NOISE, BRIEF))


def loop_lag(hardware: Hardware) -> float:
    """From a force to the arm's answer, in s."""
    drive = DRIVE_SHARE * (hardware.command_delay + hardware.servo_lag)
    return drive + hardware.force_delay + lag_left(hardware) + hardware.force_doubt


class ForceEstimator:
    """Undoes a first-order lag `T` by the lead `(1 + T s) / (1 + T_left s)`.

    That amplifies the noise by `T / T_left`, which sets `T_left`. Every controller gets this.
    """

    def __init__(self, hardware: Hardware, arm: Model, tool: "ToolCompensation | None") -> None:
        self.tool, self._zeroing, self._deadband = tool, hardware.zero_force, hardware.deadband
        self._lead = zeros(_Lead, 6, lags=2)
        self._lead.lags[:] = hardware.force_lag, lag_left(hardware)
        self._undo_lag = bind(_undo_lag, self._lead)
        late = hardware.force_delay + lag_left(hardware)
        if tool is not None:
            rest = max(hardware.force_lag - hardware.force_filter, 0.0)
            tool.lags[:, 0] = hardware.force_delay, hardware.force_filter, rest, self._lead.lags[1]
            tool.lags[3, 1] = hardware.force_lag
        self._friction = None
        if hardware.force_source == "joints" and hardware.link_friction is not None:
            from bpr.core.estimator.friction import LinkFriction

            self._friction = LinkFriction(hardware, late, arm.now)
        self._first: list[tuple[Array, Array]] = []  # readings, and what became of them
        self.offset = np.zeros(6)

    def update(
        self, wrench: Array, arm: Model, generator: Generator, time: float, dt: float
    ) -> Array:
        """`time` counts from the first reading. While it zeroes, it reports no force."""
        read, settling = wrench, time < SETTLING
        if not settling:
            self._lead.wrench[:] = wrench
            self._undo_lag(dt)
            wrench = self._lead.wrench
        if self._friction is not None:
            wrench = self._friction.remove(wrench, dt)
        if self.tool is not None:
            wrench = self.tool.update(wrench, arm, generator, dt)
        if settling:
            self._first.append((read.copy(), wrench.copy()))
            self._lead.slow[:], found = np.sort(self._first, axis=0)[len(self._first) // 2]
            if self._zeroing:
                self.offset = wrench = found
        wrench = wrench - self.offset
        if self._deadband:
            shrink(wrench, self._deadband)
        return wrench if self._friction is None else self._friction.fade(wrench, arm.axes).copy()


@kernel
def _undo_lag(lead: _Lead, dt: float) -> None:
    for i in range(6):
        slope = (lead.wrench[i] - lead.slow[i]) / (lead.lags[1] + dt)
        lead.slow[i] += dt * slope
        lead.wrench[i] = lead.slow[i] + lead.lags[0] * slope
