"""Smooths the wrench as much as its noise needs, since a light generator amplifies that noise.

A change within the noise is low-passed. A larger one passes at once, so contact is felt in time.
"""

import math
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.jit import bind, kernel, zeros
from bpr.core.qp.realizer import LEVER
from bpr.core.times import RECENT


class Wrench(NamedTuple):
    """On the port, in N and N·m. Each is (6,), and zero beyond the generator's axes."""

    read: Array
    change: Array  # of `read`, since the last tick
    smooth: Array
    noise: Array  # (1,), N: about its standard deviation
    last: Array  # `read` of the last tick


class Settings(NamedTuple):
    axes: float
    time: float = 0.004  # s, of the low-pass
    band: float = 6.0  # times the noise: a larger change passes with little lag
    usual_noise: float = 0.085  # N. With more, the low-pass is slower in proportion.


class Smoother:
    """Write the reading into `wrench.read`, and call `update(dt)`."""

    def __init__(self, noise: float, axes: int) -> None:
        self.wrench, settings = zeros(Wrench, 6, noise=1), Settings(axes)
        self.wrench.noise[0] = max(noise, settings.usual_noise)
        self.lag = settings.time  # s, at the usual noise
        self.update = bind(_update, self.wrench, settings)

    def start(self) -> None:
        wrench = self.wrench
        wrench.smooth[:], wrench.last[:], wrench.change[:] = wrench.read, wrench.read, 0.0


@kernel
def _update(wrench: Wrench, settings: Settings, dt: float) -> None:
    read, rough, off, noise = wrench.read, math.inf, 0.0, wrench.noise[0]
    for i in range(6):
        change = read[i] - wrench.last[i]
        if i < min(settings.axes, 3):  # noise is on every axis, and a blow seldom
            rough = min(rough, abs(change - wrench.change[i]))
        wrench.last[i], wrench.change[i] = read[i], change
        off += ((read[i] - wrench.smooth[i]) / (1.0 if i < 3 else LEVER)) ** 2
    most = settings.band * max(noise, settings.usual_noise)  # a blow is no noise
    wrench.noise[0] += min(dt / RECENT, 1.0) * (min(rough, most) - noise)
    time = settings.time * max(noise / settings.usual_noise, 1.0)
    kept = math.exp(-dt / time) / (1 + (off / (settings.band * noise + 1e-9) ** 2) ** 2)
    for i in range(6):
        wrench.smooth[i] = read[i] + kept * (wrench.smooth[i] - read[i])
