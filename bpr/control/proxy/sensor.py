"""Smooths the force as much as its noise needs, since a light generator amplifies that noise."""

import math

from bpr.control.proxy.state import Sensor
from bpr.control.proxy.tuning import Tuning
from bpr.jit import kernel

NOISE_TIME = 0.1  # s, over which the noise is averaged
NOISE_BAND = 6.0  # times the noise: a larger change of force passes with little lag


@kernel
def smooth(sensor: Sensor, tuning: Tuning, dt: float) -> None:
    """From `read` to `force`."""
    rough, off, noise = math.inf, 0.0, sensor.noise[0]
    for i in range(len(sensor.last)):
        change = sensor.read[i] - sensor.last[i]
        if i < 3:  # noise is on every axis, and a blow seldom
            rough = min(rough, abs(change - sensor.change[i]))
        sensor.last[i], sensor.change[i] = sensor.read[i], change
        off += ((sensor.read[i] - sensor.force[i]) / (1.0 if i < 3 else tuning.lever)) ** 2
    sensor.noise[0] += min(dt / NOISE_TIME, 1.0) * (min(rough, 4 * noise + 0.01) - noise)
    kept = math.exp(-dt / tuning.denoising) / (1 + (off / (NOISE_BAND * noise + 1e-9) ** 2) ** 2)
    for i in range(len(sensor.last)):
        sensor.force[i] = sensor.read[i] + kept * (sensor.force[i] - sensor.read[i])
