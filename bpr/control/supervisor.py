"""What surrounds every control law: the clock, the model, the switches, observer and guard."""

import math
import reprlib
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bpr.arrays import Array, as_array
from bpr.behavior.generator import Generator
from bpr.control.controller import Controller
from bpr.control.guard import TorqueGuard
from bpr.control.observer import MomentumObserver
from bpr.control.tool import ToolCompensation
from bpr.errors import SimulationError
from bpr.reading import Reading

EARLY = 1e-9  # s: a reading this much before a due time is taken to be on it
HUGE = 1e150  # a larger number is as good as infinite, since its square is


@dataclass(frozen=True)
class Protection:
    """What the keys `observer` and `guard` ask for, and the motors' ratings, each (joints,)."""

    observer: MomentumObserver | None
    guard: bool
    torque: Array  # N·m
    torque_rate: Array  # N·m/s


class SelfProtecting(Controller):
    """A law that does the work of observer and guard itself, and so is given neither."""

    guarded: Array | None  # as the supervisor's

    @abstractmethod
    def at_bound(self) -> bool: ...

    @abstractmethod
    def correct(self, torque: Array) -> None: ...


class Supervisor(Controller):
    """The controller that `build_controller` gives. Its `law` sees the time since the start.

    `switches` are generators, each with the time at which it takes over.
    """

    def __init__(
        self,
        law: Controller,
        tick: float,
        switches: Sequence[tuple[float, Generator]] = (),
        observer: MomentumObserver | None = None,
        guard: TorqueGuard | None = None,
        tool: ToolCompensation | None = None,
    ) -> None:
        self.law, self.observer, self.guard, self.tool = law, observer, guard, tool
        self.arm, self.limits = law.arm, law.limits
        self._protecting = law if isinstance(law, SelfProtecting) else None
        self.guarded: Array | None = None  # the port's acceleration that the guard last added
        self.switches, self._shape = list(switches), law.arm.q0.shape
        self._torque = np.zeros(self._shape)
        self._start, self._time, self._interval = math.nan, -tick, tick

    @property
    def generator(self) -> Generator:
        return self.law.generator

    @generator.setter
    def generator(self, generator: Generator) -> None:
        self.law.generator = generator

    def step(self, reading: Reading) -> Array:
        """Raises `ValueError` for a bad reading, before anything has changed.

        A second reading of the same time gets the last torque again.
        """
        reading, arm = self._checked(reading), self.arm
        if not (dt := reading.time - self._time):
            return self._torque.copy()
        while self.switches and self.switches[0][0] <= reading.time + EARLY:
            self.law.generator = self.switches.pop(0)[1]
        arm.update(reading.q, reading.qd)
        if self.tool is not None:
            reading.wrench = self.tool.update(reading.wrench, arm, self.generator, dt)
        if self.observer is not None:
            arm.bias = arm.bias - self.observer.update(arm, reading.wrench, dt)

        if self.guard is not None:  # a law may move the model
            M, J = arm.inertia, arm.jacobian
        torque = self._as_torque(self.law.step(reading))
        self.guarded = self._protecting.guarded if self._protecting else None
        # A gap between readings saves up no torque rate: a robot counts it cycle by cycle.
        if self.guard is not None and not self.guard.allows(torque, min(dt, self._interval)):
            asked, torque = torque, self.guard.nearest(torque, M, J)
            self.guarded = J @ np.linalg.solve(M, torque - asked)
        if self.observer is not None:
            self.observer.applied(torque)
        self._time, self._interval, self._torque = reading.time, dt, torque
        return torque.copy()

    def correct(self, torque: Array) -> None:
        """Before the next step: the motors got this torque, and not the last answer."""
        if self.observer is not None:
            self.observer.applied(torque - self._torque)
        if self.guard is not None:
            self.guard.resume_from(torque)
        if self._protecting is not None:
            self._protecting.correct(torque)
        self._torque = torque

    def at_bound(self) -> bool:
        """Whether an observer is at its bound."""
        observer = self.observer or self._protecting
        return observer is not None and observer.at_bound()

    def _checked(self, reading: Reading) -> Reading:
        """A copy, on the clock that starts with the first reading."""
        q, qd, wrench = as_array(reading.q), as_array(reading.qd), as_array(reading.wrench)
        if not q.shape == qd.shape == self._shape or wrench.shape != (6,):
            raise ValueError(
                f"a reading needs {self._shape[0]} numbers in q and qd, and 6 in wrench, "
                f"not the shapes {q.shape}, {qd.shape} and {wrench.shape}"
            )
        if not math.hypot(reading.time, *q.tolist(), *qd.tolist(), *wrench.tolist()) < HUGE:
            raise ValueError("the reading is not finite")
        if math.isnan(self._start):
            self._start = float(reading.time)
        time = float(reading.time) - self._start
        if math.ulp(reading.time) > EARLY:  # a clock that counts from 1970 has no finer digits
            time = round(time, 6)
        if time < max(self._time, 0.0):
            raise ValueError(f"the reading's time, {reading.time} s, is before the last one's")
        return Reading(time, q, qd, wrench)

    def _as_torque(self, answer: ArrayLike) -> Array:
        """Neither the motors nor the observer and the guard ever get a NaN."""
        try:
            torque = as_array(answer)
        except (TypeError, ValueError):
            torque = np.zeros(0)
        if torque.shape != self._shape:
            shown = f"the shape {torque.shape}" if torque.size > 1 else reprlib.repr(answer)
            raise WrongAnswer(self.law, f"step() must return {self._shape[0]} numbers, not {shown}")
        if not math.hypot(*torque.tolist()) < HUGE:
            raise SimulationError("the controller's torque is not finite")
        return torque


class WrongAnswer(ValueError):
    """A law answered in the wrong form. No line of its code is on the traceback, so it is named."""

    def __init__(self, law: Controller, message: str) -> None:
        super().__init__(message)
        self.culprit = type(law)
