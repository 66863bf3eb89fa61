"""The generator's stage. It integrates the generator's own motion, the *reference*:

    v̇ = a*(x, v, f + L ḟ + what `stability.py` adds) + the least reaction of `stops.py`

The lead `L` makes up for the force's smoothing.
"""

import math
from typing import NamedTuple

import numpy as np

from bpr.core.arrays import Array
from bpr.core.estimator.contact import Contact
from bpr.core.faithful import stability, stops
from bpr.core.faithful.stability import Added
from bpr.core.faithful.state import Law, State
from bpr.core.faithful.stops import MAX_ERROR
from bpr.core.generators.affine import AffineGenerator
from bpr.core.generators.generator import Generator
from bpr.core.generators.steered import Present, Terms
from bpr.core.jit import add, apply, assign, bind, clear, dot, invert, kernel, multiply, zeros
from bpr.core.qp.barriers import Rates
from bpr.core.qp.realizer import LEVER, RELINEARIZE
from bpr.core.qp.table import MotionRows
from bpr.core.signals import Load, Proxy, Target


class Settings(NamedTuple):
    contact_damping: float  # s
    axes: float
    yielding: float = 0.0  # how many of the first stops give way to the others
    lead: float = 0.0  # s, L: the generator feels the force this much earlier
    lag: float = 0.0  # s, from a force to the arm's answer
    rate: float = Rates().speed  # 1/s, at which the reference gives way to the proxy


class Reference:
    """Call `advance(dt)` after the proxy has moved, and then `ask`, which fills `target`."""

    def __init__(
        self,
        target: Target,
        proxy: Proxy,
        load: Load,
        contact: Contact,
        rows: MotionRows,
        limits: int,
        settings: Settings,
    ) -> None:
        """The first `limits` of the rows are the port's, and stop the reference."""
        self._target, self._proxy, self._load = target, proxy, load
        self.state = state = zeros(State, 6, give=(6, 6), implicit=(6, 6), scratch=(2, 6))
        self.stops = stops.stops_of(limits, settings.axes, settings.yielding, settings.rate)
        self._law = law = zeros(Law, (6, 6))
        self._added = added = stability.nothing_added()
        self._axes = int(settings.axes)
        stable = stability.Settings(settings.contact_damping, settings.lag)
        self.advance = bind(_advance, state, target, proxy, law, load, added, settings)
        self._ask = bind(_ask, state, target, law, load)
        self._stabilize = bind(
            stability.stabilize, added, state, target, law, load, contact, stable
        )
        self._accelerate = bind(_accelerate, state, target, law, load, added)
        self._stop = bind(stops.stop, self.stops, state, target, proxy, rows)
        self._lead = settings.lead
        self._following: Generator | None = None
        self._gains: Array | None = None
        self._due, self._linear, self.memory = 0.0, False, np.zeros(0)

    def warm_up(self, generator: Generator) -> None:
        """Take a constant law's gains now, so that the first tick need not."""
        if isinstance(generator, AffineGenerator):
            self._linearize(generator, 0.0)

    def start(self, tick: float) -> None:
        """Put the reference where the proxy is."""
        for array in (*self.state, *self._target, *self._added):
            array[:] = 0.0
        axes, proxy = self._axes, self._proxy
        self.state.late[:] = self._load.force * tick / (tick + self._lead)  # none came before
        self.state.pose[:axes], self._target.twist[:axes] = proxy.pose[:axes], proxy.twist[:axes]

    def ask(self, generator: Generator, time: float, dt: float) -> None:
        """For a step of `dt` from `time`."""
        if generator is not self._following and isinstance(generator, Present):
            self._following = self._gains = None
            self._take(generator.now, generator.offset, generator.damping)
            self.accelerate(time, dt)
            return
        if generator is not self._following:
            self._following, self.memory = generator, generator.initial_state(self._axes)
            self._linear = isinstance(generator, AffineGenerator) and generator.is_linear()
            self._due = time
        elif len(self.memory):
            self.memory = generator.advance(self.memory, *self.given(), time - dt, dt)
        if time >= self._due:
            self._linearize(generator, time)
        if self._linear:
            self._ask()
        else:
            request = generator.acceleration(*self.given(), self.memory, time)
            self.state.request[: self._axes] = request
        self.accelerate(time, dt)

    def accelerate(self, time: float, dt: float) -> None:
        """From the request to the rate. Call it again if the step turns out to be another."""
        self._stabilize(dt)
        self._accelerate(dt)
        self._stop(time, dt)

    def request_at_proxy(self) -> Array:
        """`a*` at the proxy's state, to first order. The audit measures against that."""
        law, target, n = self._law, self._target, self._axes
        ahead = law.by_position.dot(target.error)
        ahead += law.by_velocity.dot(target.twist - self._proxy.twist)
        return self.state.request[:n] - ahead[:n]

    def given(self) -> tuple[Array, Array, Array]:
        """The generator's `p`, `v` and `f`, which it may keep or write into."""
        n = self._axes
        return (
            self.state.pose[:n].copy(),
            self._target.twist[:n].copy(),
            self._load.force[:n].copy(),
        )

    def _take(self, terms: Terms, offset: Array, damping: Array) -> None:
        """A steered law has new gains on every tick."""
        n, law = self._axes, self._law
        law.by_position[:n, :n], law.by_velocity[:n, :n] = terms.by_position, terms.by_velocity
        law.by_force[:n, :n], law.damping[:n, :n] = terms.by_force, damping
        self._ask()
        self.state.request[:n] += offset

    def _linearize(self, generator: Generator, time: float) -> None:
        n, law = self._axes, self._law
        self._due = math.inf if isinstance(generator, AffineGenerator) else time + RELINEARIZE
        found = generator.linearize(*self.given(), self.memory, np.array([time]))
        if found.C is not self._gains:  # a generator with constant gains keeps its arrays
            self._gains = found.C
            law.by_position[:n, :n], law.by_velocity[:n, :n] = np.hsplit(found.C[:n, : 2 * n], 2)
            law.by_force[:n, :n] = found.G[:n]
            law.damping[:] = -np.linalg.pinv(law.by_force) @ law.by_velocity


@kernel
def _ask(state: State, target: Target, law: Law, load: Load) -> None:
    """For a linear generator, whose gains are all of its law."""
    clear(state.request)
    apply(state.request, 1.0, law.by_position, state.pose)
    apply(state.request, 1.0, law.by_velocity, target.twist)
    apply(state.request, 1.0, law.by_force, load.force)


@kernel
def _accelerate(
    state: State, target: Target, law: Law, load: Load, added: Added, dt: float
) -> None:
    """By the trapezoidal rule, which keeps the generator's energy."""
    implicit, request, resistance = state.implicit, state.scratch[0], state.scratch[1]
    multiply(implicit, law.by_force, added.mass)
    for i in range(6):
        for j in range(6):
            own = law.by_velocity[i, j] / 2 + dt / 4 * law.by_position[i, j]
            implicit[i, j] += (i == j) - dt * own
    invert(implicit, 6)
    multiply(state.give, implicit, law.by_force)
    assign(request, state.request)
    apply(request, dt / 2, law.by_position, target.twist)
    # `L ḟ` is `f - late`. It fades as mass is added, which needs no lead and would get its noise.
    apply(request, 1.0, state.give, load.force)
    apply(request, -1.0, state.give, state.late)
    clear(state.rate)
    apply(state.rate, 1.0, implicit, request)
    apply(state.rate, -1.0, state.give, added.force)
    assign(resistance, added.force)
    apply(resistance, 1.0, added.mass, state.rate)
    clear(state.damped)
    apply(state.damped, -1.0, law.by_force, resistance)


@kernel
def _advance(
    state: State,
    target: Target,
    proxy: Proxy,
    law: Law,
    load: Load,
    added: Added,
    settings: Settings,
    dt: float,
) -> None:
    twist, error, before = target.twist, target.error, state.scratch[0]
    for i in range(6):
        state.late[i] += dt / (dt + settings.lead) * (load.force[i] - state.late[i])
        error[i] += dt * (twist[i] + dt / 2 * state.rate[i]) - proxy.moved[i]
        twist[i] += dt * state.rate[i]
    add(added.unforced[1], dt, added.unforced[2])
    add(added.unforced[0], dt, added.unforced[1])
    assign(before, error)
    for i in range(3):  # turns do not commute: an error in rotation is carried round with the tool
        j, k = 3 + (i + 1) % 3, 3 + (i + 2) % 3
        spin_j, spin_k = twist[j] + proxy.twist[j], twist[k] + proxy.twist[k]
        error[3 + i] += dt / 2 * (spin_j * before[k] - spin_k * before[j])

    # Into a surface an error would be a lag in the force's loop, so there it is dropped. But
    # while a limit holds the proxy back it must build up, so that the clamp stops the reference.
    if added.damper[0, 0] + added.damper[1, 1] + added.damper[2, 2] > 0 and not proxy.held[0]:
        heavy, inverse, into = state.give, state.implicit, state.scratch[1]
        multiply(heavy, law.by_force, added.damper)
        for i in range(6):
            assign(inverse[i], heavy[i])
            inverse[i, i] += 1 / settings.contact_damping
        invert(inverse, 6)
        clear(into)
        apply(into, 1.0, heavy, error)
        apply(error, math.expm1(-dt * settings.rate), inverse, into)

    for first in range(0, int(settings.axes), 3):
        lever = LEVER if first else 1.0
        part = error[first : first + 3]
        length = math.sqrt(dot(part, part)) * lever
        if length > MAX_ERROR:
            add(part, MAX_ERROR / length - 1, part)
    for i in range(6):
        if i >= settings.axes:  # held where it started
            error[i] = -proxy.pose[i]
        state.pose[i] = proxy.pose[i] + error[i]
