"""What drives and sensors do to a signal that is held over each tick."""

import math
from collections import deque
from collections.abc import Callable

from bpr.arrays import Array

Filter = Callable[[Array], Array]  # called once on every tick


class Delay:
    """A delay that is no multiple of the tick is interpolated.

    Before the start the signal is `before`, or else its own first value.
    """

    def __init__(self, seconds: float, tick: float, before: Array | None = None) -> None:
        whole, self._share = divmod(round(seconds / tick, 9), 1.0)
        self._before = before
        self._past: deque[Array] = deque(maxlen=min(int(whole), 10**9) + 2)

    def __call__(self, value: Array) -> Array:
        past = self._past
        if self._before is None:
            self._before = value
        past.append(value)
        missing = (past.maxlen or 0) - len(past)
        older = self._before if missing else past[0]
        newer = self._before if missing > 1 else past[1 - missing]
        return newer + self._share * (older - newer) if self._share else newer


class Lag:
    """A first-order low-pass with its corner in Hz. It gives its exact mean over the tick.

    It starts from `before`, or else from the signal's first value.
    """

    def __init__(self, hertz: float, tick: float, before: Array | None = None) -> None:
        constants = 2 * math.pi * hertz * tick
        self._left = math.exp(-constants)  # of a gap, at the end of a tick
        self._mean = -math.expm1(-constants) / constants  # and on average
        self._output = before

    def __call__(self, value: Array) -> Array:
        gap = (value if self._output is None else self._output) - value
        self._output = value + self._left * gap
        return value + self._mean * gap


def delay_and_lag(seconds: float, hertz: float | None, tick: float) -> list[Filter]:
    """Those of the two that are set, each starting from the signal's first value."""
    delay: list[Filter] = [Delay(seconds, tick)] if seconds else []
    return [*delay, Lag(hertz, tick)] if hertz else delay
