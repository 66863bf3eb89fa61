"""The force and the joints, as the controller gets them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bpr.arrays import Array
from bpr.plants.filters import Delay, Lag, delay_and_lag
from bpr.robots.tool import ToolLoad

LEVER = 0.1  # m: a sensor's noise and deadband on the moment are those on the force at this lever
BLOCK = 1000  # ticks of noise drawn at once, which is quicker and gives the same numbers


@dataclass(frozen=True)
class Flaws:
    """The keys of `sensor`, in its units. `bias` and `drift` have the shape (axes,)."""

    noise: float
    bias: Array
    drift: Array
    delay: float
    filter: float | None
    deadband: float
    encoder_noise: float
    encoder_velocity_noise: float
    encoder_bits: int | None


def _white(rng: np.random.Generator, deviation: Array) -> Iterator[Array]:
    while True:
        yield from deviation * rng.standard_normal((BLOCK, *deviation.shape))


class ForceSensor:
    """Delay, then bias, drift and white noise, then the filter, then the deadband.

    Before the start the force is zero.
    """

    def __init__(self, flaws: Flaws, axes: int, tick: float, rng: np.random.Generator) -> None:
        self._flaws, zero = flaws, np.zeros(axes)
        self._delay = Delay(flaws.delay, tick, zero) if flaws.delay else None
        self._filter = Lag(flaws.filter, tick, zero) if flaws.filter else None
        deviation = flaws.noise * np.where(np.arange(axes) < 3, 1, LEVER)
        self._noise = _white(rng, deviation) if flaws.noise else None
        self._biased = bool(flaws.bias.any() or flaws.drift.any())

    def read(self, force: Array, time: float) -> Array:
        """Once on every tick, with the true force in N and N·m, shape (axes,), in world axes."""
        flaws = self._flaws
        if self._delay:
            force = self._delay(force)
        if self._biased:
            force = force + flaws.bias + time * flaws.drift
        if self._noise:
            force = force + next(self._noise)
        if self._filter:
            force = self._filter(force)
        if flaws.deadband:
            parts = _shrunk(force[:3], flaws.deadband), _shrunk(force[3:], LEVER * flaws.deadband)
            force = np.concatenate(parts)
        return force


def _shrunk(vector: Array, deadband: float) -> Array:
    """Shorter by the deadband, so that the reading neither jumps nor turns at its edge."""
    return vector * (1 - deadband / max(math.hypot(*vector), deadband))


class SensedTool:
    """What a tool adds to the reading: its load, as late and as smoothed as any other.

    The deadband is centred on this load. On the sum it would take a part of the weight for good.
    """

    def __init__(self, load: ToolLoad, flaws: Flaws, tick: float) -> None:
        self._load, self._tick, self._twist = load, tick, np.zeros(6)
        self._stages = delay_and_lag(flaws.delay, flaws.filter, tick)

    def read(self, frame: Array, twist: Array) -> Array:
        """Shape (6,). The acceleration is that over the last tick."""
        acceleration, self._twist = (twist - self._twist) / self._tick, twist
        wrench = self._load.weight(frame) + self._load.inertial(frame, twist, acceleration)
        for stage in self._stages:
            wrench = stage(wrench)
        return wrench


class Encoders:
    """White noise on position and velocity. The position is then rounded to a whole count."""

    def __init__(self, flaws: Flaws, joints: int, rng: np.random.Generator) -> None:
        deviation = np.outer([flaws.encoder_noise, flaws.encoder_velocity_noise], np.ones(joints))
        self._noise = _white(rng, deviation) if deviation.any() else None
        if self._noise:
            next(self._noise)  # a seed's first draw is left out, as in stored runs
        self._count = math.tau / 2**flaws.encoder_bits if flaws.encoder_bits else None

    def read(self, q: Array, qd: Array) -> tuple[Array, Array]:
        """New arrays, which a controller may do with as it likes."""
        if self._noise:
            noise = next(self._noise)
            q, qd = q + noise[0], qd + noise[1]
        else:
            q, qd = q.copy(), qd.copy()
        return self._count * np.round(q / self._count) if self._count else q, qd
