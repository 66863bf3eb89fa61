"""How a port that obeys a generator moves."""

import math

import numpy as np

from bpr.arrays import Array
from bpr.behavior.generator import Generator
from bpr.poses import moved


def integrate(
    generator: Generator, state: Array, force: Array, start: float, duration: float, step: float
) -> Array:
    """`[p; v; z]` after a constant force, by the midpoint rule with steps of at most `step`."""
    n, steps = len(force), max(math.ceil(duration / step - 1e-9), 1)
    h = duration / steps

    def rates(x: Array, t: float) -> Array:
        arguments = x[:n], x[n : 2 * n], force, x[2 * n :], t
        a, z_rate = generator.acceleration(*arguments), generator.state_rate(*arguments)
        return np.concatenate((x[n : 2 * n], a, z_rate))

    def after(x: Array, change: Array) -> Array:
        return np.concatenate((moved(x[:n], change[:n]), x[n:] + change[n:]))

    for i in range(steps):
        t = start + i * h
        state = after(state, h * rates(after(state, h / 2 * rates(state, t)), t + h / 2))
    return state
