"""The generator's stage. It integrates the generator's own motion, the *reference*:

    v̇ = a*(x, v, f + L ḟ - pending - B (v - steady + μ v̇) - m v̇) + the stops' least reaction

A loop that lags by `T` turns a spring `K` into a negative damper of `T K`. So on a surface `B` tops
the generator's damping up to `contact_damping · K`. The mass `μ B` rolls the loop off below the
resonance of the links on their springs. `pending` is the force that the arm's lag still holds back,
and feeling it takes that lag out of the force's loop, as a Smith predictor does. The lead `L`
makes up for the force's smoothing, and `steady` is the motion of what the port touches.

What the port drags along is no wall, but it swings on its grasp. So in steady motion the mass
`m = T² tr K` is added, which is about the least that a lag of `T` bears on such a spring.

The stops are the port's limits, met with no margin for braking and no rebound. Two more clamp the
reference to `MAX_ERROR` from the proxy, in translation and in rotation (anti-windup).
"""

import math
from typing import NamedTuple

import numpy as np

from bpr.core.arrays import Array
from bpr.core.estimator.contact import Contact
from bpr.core.generators.affine import AffineGenerator
from bpr.core.generators.generator import Generator
from bpr.core.generators.steered import Present, Terms
from bpr.core.jit import add, apply, assign, bind, clear, dot, invert, kernel, multiply, zeros
from bpr.core.qp.barriers import Rates
from bpr.core.qp.realizer import LEVER, RELINEARIZE
from bpr.core.qp.solver import STEPS, TOLERANCE
from bpr.core.qp.table import MotionRows
from bpr.core.signals import Load, Proxy, Target

MAX_ERROR = 0.05  # m


class Settings(NamedTuple):
    contact_damping: float  # s
    axes: float
    yielding: float = 0.0  # how many of the first stops give way to the others
    lead: float = 0.0  # s, L: the generator feels the force this much earlier
    lag: float = 0.0  # s, T
    inertia: float = 0.3  # μ, as a share of `contact_damping`
    rate: float = Rates().speed  # 1/s, at which the reference gives way to the proxy


class Law(NamedTuple):
    """The generator's local gains, each (6, 6)."""

    by_position: Array  # ∂a*/∂p
    by_velocity: Array  # ∂a*/∂v
    by_force: Array  # G = ∂a*/∂f
    damping: Array  # D = -G⁻¹ ∂a*/∂v


class State(NamedTuple):
    """Each is (6,), unless it says otherwise."""

    pose: Array
    request: Array  # a*
    rate: Array  # of the twist, until the next tick
    damped: Array  # the part of it that is added for stability
    late: Array  # the force, low-passed over `lead`
    damper: Array  # (6, 6), B
    give: Array  # (6, 6): the acceleration for each unit of force, over this step
    implicit: Array  # (6, 6): scratch, as is the next
    scratch: Array  # (3, 6)


class Stops(NamedTuple):
    """`bounds[:, 0] <= rows @ twist <= bounds[:, 1]`: the table's first rows, and two clamps."""

    rows: Array  # (stops, 6)
    bounds: Array  # (stops, 2)
    reactions: Array  # (stops,)
    ways: Array  # (stops, 6): the acceleration that a unit of each reaction gives


class Reference:
    """Call `advance(dt)` after the proxy has moved, and then `ask`, which fills `target`."""

    def __init__(
        self,
        target: Target,
        proxy: Proxy,
        load: Load,
        contact: Contact,
        rows: MotionRows,
        stops: int,
        settings: Settings,
    ) -> None:
        self._target, self._proxy, self._load = target, proxy, load
        self.state = state = zeros(
            State, 6, damper=(6, 6), give=(6, 6), implicit=(6, 6), scratch=(3, 6)
        )
        count, self._axes = stops + 2, int(settings.axes)
        self.stops = zeros(Stops, (count, 6), bounds=(count, 2), reactions=count)
        self._law = law = zeros(Law, (6, 6))
        self.advance = bind(_advance, state, target, proxy, law, load, settings)
        self._ask = bind(_ask, state, target, law, load)
        self._accelerate = bind(_accelerate, state, target, law, load, contact, settings)
        self._stop = bind(_stop, self.stops, state, target, proxy, rows, settings)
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
        for array in (*self.state, *self._target):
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
    state: State,
    target: Target,
    law: Law,
    load: Load,
    contact: Contact,
    settings: Settings,
    dt: float,
) -> None:
    """The generator by the trapezoidal rule, which keeps its energy, and `B` by backward Euler."""
    K, B, implicit, twist = contact.stiffness, state.damper, state.implicit, target.twist
    total = own = 1e-300
    for i in range(6):
        total += K[i, i] / (1 if i < 3 else LEVER**2)
        for j in range(6):
            arms = (1 if i < 3 else LEVER) * (1 if j < 3 else LEVER)
            own += K[i, j] * law.damping[i, j] / arms**2
    added = max(settings.contact_damping - max(own, 0.0) / total / total, 0.0) if total > 1 else 0.0
    for i in range(6):
        for j in range(6):
            B[i, j] = added * K[i, j]

    mass = (added > 0) * contact.sliding[0] * settings.lag**2 * (K[0, 0] + K[1, 1] + K[2, 2])
    multiply(implicit, law.by_force, B)
    ahead = dt + settings.inertia * settings.contact_damping
    for i in range(6):
        for j in range(6):
            own = law.by_velocity[i, j] / 2 + dt / 4 * law.by_position[i, j]
            implicit[i, j] = ahead * implicit[i, j] - dt * own + (i == j)
            implicit[i, j] += law.by_force[i, j] * mass * (j < 3)
    invert(implicit, 6)
    multiply(state.give, implicit, law.by_force)
    request, resistance = state.scratch[0], state.scratch[1]
    assign(request, state.request)
    apply(request, dt / 2, law.by_position, twist)
    # `L ḟ` is `f - late`. It fades as mass is added, which needs no lead and would get its noise.
    apply(request, 1.0, state.give, load.force)
    apply(request, -1.0, state.give, state.late)
    clear(resistance)
    add(resistance, 1.0 if settings.contact_damping > 0 else 0.0, contact.pending)
    apply(resistance, 1.0, B, twist)
    apply(resistance, -1.0, B, contact.steady)
    clear(state.rate)
    apply(state.rate, 1.0, implicit, request)
    apply(state.rate, -1.0, state.give, resistance)
    apply(resistance, ahead, B, state.rate)
    clear(state.damped)
    apply(state.damped, -1.0, law.by_force, resistance)


@kernel
def _stop(
    stops: Stops,
    state: State,
    target: Target,
    proxy: Proxy,
    rows: MotionRows,
    settings: Settings,
    time: float,
    dt: float,
) -> None:
    """Add to `rate` the least reaction that keeps the next twist inside the stops."""
    count, rate, reactions = len(stops.rows) - 2, state.rate, stops.reactions
    for r in range(count):
        assign(stops.rows[r], rows.port[r])
        at = dot(rows.port[r], state.pose)
        for side in range(2):
            sign, limit = 2.0 * side - 1, rows.bounds[r, side]
            limit += (time - rows.made[r]) * rows.drift[r, side]
            if rows.on_position[r]:
                stops.bounds[r, side] = sign * max(sign * (limit - at) / dt, 0.0)
            else:  # the proxy makes up later for the ground that its margin costs
                stops.bounds[r, side] = limit + sign * rows.margins[r]
    for part in range(2):
        row, error = stops.rows[count + part], target.error[3 * part : 3 * part + 3]
        length = math.sqrt(dot(error, error))
        for i in range(3):
            row[3 * part + i] = error[i] / (length + 1e-300)
        # A barrier on the error, whose gain grows without bound as the error vanishes.
        farthest, speed = MAX_ERROR / (LEVER if part else 1.0), dot(row, target.twist)
        gain = min(settings.rate * farthest / (length + 1e-300), 1 / dt)
        allowed = dot(row, proxy.twist) + gain / 4 * (farthest - length)
        most = speed + dt * gain * (allowed - speed) if 3 * part < settings.axes else math.inf
        stops.bounds[count + part, 0], stops.bounds[count + part, 1] = -math.inf, most

    free = target.acceleration
    assign(free, rate)
    clear(reactions)
    for sweep in range(STEPS):
        largest = 0.0
        for r in range(int(settings.yielding) if sweep else 0, count + 2):
            row, way, low, high = (
                stops.rows[r],
                stops.ways[r],
                stops.bounds[r, 0],
                stops.bounds[r, 1],
            )
            speed = dot(row, target.twist) + dt * dot(row, rate)
            if reactions[r] == 0 and low <= speed <= high:
                continue
            clear(way)
            apply(way, 1.0, state.give, row)
            if dot(way, row) <= 0:  # no force moves this generator that way
                assign(way, row)
            yielding = dot(way, row) + 1e-300
            unstopped = speed - dt * reactions[r] * yielding
            step = (min(max(unstopped, low), high) - speed) / (dt * yielding)
            reactions[r] += step
            add(rate, step, way)
            largest = max(largest, abs(step) * yielding)
        if largest < TOLERANCE:
            break

    # The proxy brakes by its barriers. Of a stop's impulse it gets what cancels the request.
    impulse = state.scratch[0]
    assign(impulse, rate)
    add(impulse, -1.0, free)
    for first in (0, 3):
        asked, given = free[first : first + 3], impulse[first : first + 3]
        told = min(math.sqrt(dot(asked, asked) / (dot(given, given) + 1e-300)), 1.0)
        add(asked, told, given)
        for r in range(count + 2):
            for i in range(first, first + 3):
                stops.ways[r, i] *= told


@kernel
def _advance(
    state: State, target: Target, proxy: Proxy, law: Law, load: Load, settings: Settings, dt: float
) -> None:
    twist, error, before = target.twist, target.error, state.scratch[0]
    for i in range(6):
        state.late[i] += dt / (dt + settings.lead) * (load.force[i] - state.late[i])
        error[i] += dt * (twist[i] + dt / 2 * state.rate[i]) - proxy.moved[i]
        twist[i] += dt * state.rate[i]
    assign(before, error)
    for i in range(3):  # turns do not commute: an error in rotation is carried round with the tool
        j, k = 3 + (i + 1) % 3, 3 + (i + 2) % 3
        spin_j, spin_k = twist[j] + proxy.twist[j], twist[k] + proxy.twist[k]
        error[3 + i] += dt / 2 * (spin_j * before[k] - spin_k * before[j])

    # Into a surface an error would be a lag in the force's loop, so there it is dropped. But
    # while a limit holds the proxy back it must build up, so that the clamp stops the reference.
    if state.damper[0, 0] + state.damper[1, 1] + state.damper[2, 2] > 0 and not proxy.held[0]:
        heavy, inverse, into = state.give, state.implicit, state.scratch[1]
        multiply(heavy, law.by_force, state.damper)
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
