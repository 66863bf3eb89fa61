"""One tick of the proxy loop, in the order of the method page."""

import math

import daqp
import numpy as np

from bpr.arrays import Array
from bpr.behavior.affine import AffineGenerator
from bpr.behavior.generator import Generator
from bpr.control.inner_loop import PlanningController
from bpr.control.planning import Latency, Planning
from bpr.control.proxy import barriers, guard, reference, sensor, state, surface, tracking
from bpr.control.proxy.account import Account
from bpr.control.proxy.limits import Braking, LimitRows, braking
from bpr.control.proxy.tuning import Tuning
from bpr.control.supervisor import EARLY, Protection, SelfProtecting
from bpr.jit import bind
from bpr.reading import Reading
from bpr.realization.audit import Audit
from bpr.realization.model import JointModel, LocalModel, Situation, State
from bpr.realization.realizer import Realizer

SOFT, SOFTNESS = 8, 1e-4  # DAQP's flag for a row that may give, and by how much it does


class ProxyLoop(PlanningController, SelfProtecting):
    """The arm tracks a proxy, which follows the generator as far as limits and plan allow."""

    def __init__(
        self,
        realizer: Realizer,
        tick: float,
        protection: Protection,
        patience: float,
        latency: Latency | None = None,
    ) -> None:
        self.realizer, self._tick, self._protection = realizer, tick, protection
        self.planning = Planning(realizer, braking, patience, latency, realizer.fallback == "brake")
        self._patience, self._tuning = patience, Tuning()
        if protection.observer is not None:
            self._tuning = self._tuning._replace(filtering=protection.observer.bandwidth)
        self._time, self._gap = -math.inf, self._tuning.gap + tick
        self._following: Generator | None = None
        self._plan: Braking | None = None
        self._period, self._interval, self._unsolved = -1, tick, False
        self._gain_source: Array | None = None

    def warm_up(self) -> None:
        arm = self.arm
        n, axes, tuning, protection = len(arm.q), arm.axes, self._tuning, self._protection
        self._limits = limits = LimitRows(
            self.limits, arm, self.planning.period, protection.torque, protection.torque_rate
        )
        rows, effort, count = limits.rows, limits.effort, len(limits.owners)
        self._sensor = heard = state.zeros(state.Sensor, last=axes, noise=1)
        self._proxy = proxy = state.zeros(state.Proxy)
        self._observer = observer = state.zeros(state.Observer, n, rotation=(3, 3), pose=6, moved=6)
        self._reference = ideal = state.zeros(state.Reference)
        self._gains = gains = state.zeros(state.Gains, (axes, axes))
        self._surface = touched = state.zeros(
            state.Surface, (6, 6), pending=6, grip=1, changes=(8, 6)
        )
        self._problem = problem = state.zeros(
            state.Problem,
            (n, n),
            nominal=n,
            change=n,
            G=(count, n),
            lower=count,
            upper=count,
            port_mobility=(axes, axes),
            port_inertia=(axes, axes),
            modelled=6,
            guarded=6,
        )
        # Barriers may give. So may the command, but only if no torque can keep it.
        barrier, command = np.arange(count) < len(rows.bounds), np.arange(count) >= count - axes
        self._senses = [(SOFT * soft).astype(np.int32) for soft in (barrier, barrier | command)]
        self._zero = np.zeros(n)
        if protection.observer is not None:
            observer.bound[:] = protection.observer.bound
        if protection.guard:
            np.minimum(effort.rate[:n], protection.torque_rate * (1 - 1e-9), out=effort.rate[:n])
        effort.applied[:n], effort.applied[n:] = np.nan, 0.0
        self.command, self.damped = effort.applied[n:], ideal.damped[:axes]
        self.modelled, self._torque = problem.modelled[:axes], effort.applied[:n]
        self._read, self._request = heard.read[:axes], ideal.request[:axes]
        self._guarded = problem.guarded[:axes]
        self._generators_own = ideal.pose[:axes], ideal.twist[:axes], heard.force[:axes]

        self._track = bind(tracking.track, proxy, observer, arm.now, problem, touched, tuning)
        self._advance = bind(reference.advance, ideal, proxy, gains, touched, heard, tuning)
        self._estimate = bind(surface.estimate, touched, gains, proxy, observer, heard, tuning)
        self._smooth = bind(sensor.smooth, heard, tuning)
        self._ask = bind(reference.ask, ideal, gains, heard)
        self._accelerate = bind(
            reference.accelerate, ideal, proxy, gains, touched, rows, limits.stops, tuning
        )
        self._pose_problem = bind(
            barriers.pose_problem,
            *(problem, effort, rows, ideal, proxy, observer, touched, heard, arm.now, tuning),
        )
        self._apply = bind(guard.apply, effort, problem, proxy, observer, arm.now)
        self._start()
        self.realizer.step(State(arm.position, arm.velocity, 0.0), self._model(), np.zeros(axes))
        self.realizer.reset()

    def step(self, reading: Reading) -> Array:
        time, planning, dt = reading.time, self.planning, reading.time - self._time
        self._read[...] = reading.wrench[: len(self._read)]
        if dt > self._gap:
            self._start()
            dt = self._tick
        else:
            if abs(dt - self._interval) > EARLY:  # its stops were made for another step
                self._accelerate(dt)
            self._smooth(dt)
            self._bounded = self._track(dt)
            self._advance(dt)
            self._estimate(dt)

        if (generator := self.generator) is not self._following:
            self._following, self._memory = generator, generator.initial_state(self.arm.axes)
            self._linear = isinstance(generator, AffineGenerator) and generator.is_linear()
            self._period = -1
        elif len(self._memory):
            self._memory = generator.advance(self._memory, *self._given(), time - dt, dt)
        if due := planning.due(time):
            self._start_plan(time)
        if planning.number != self._period:
            self._period = planning.number
            self._linearize(time)
            self._limits.follow(self._plan, time)
        for self._plan in planning.arrived(time):
            self._limits.follow(self._plan, time)

        self.braking = planning.overdue(time) and time > planning.period + self._patience
        if self.braking:
            self._request[...] = -self._tuning.speed * self._given()[1]
        elif self._linear:
            self._ask()
        else:
            self._request[...] = generator.acceleration(*self._given(), self._memory, time)
        self._accelerate(dt)
        multipliers = None if self._pose_problem(time - self._limits.time) else self._solve()
        # A gap between readings saves up no torque rate: a robot counts it cycle by cycle.
        self.guarded = self._guarded if self._apply(min(dt, self._interval)) else None
        if due:
            self._account = Account(self._limits, self._problem, multipliers, self.arm.jacobian)
        self._time, self._interval = time, dt
        return self._torque

    def audit(self, planned: Audit) -> Audit:
        audit = self._account.audit(planned)
        if self._unsolved:  # on any tick since the last audit
            audit.status, self._unsolved = "fallback: a tick's barriers were not solved", False
        return audit

    def at_bound(self) -> bool:
        return self._bounded

    def correct(self, torque: Array) -> None:
        qdd = self._problem.mobility.dot(torque - self._torque)
        self._observer.expected[:] += qdd
        self._proxy.rate[:] += self.arm.spatial_jacobian.dot(qdd)
        self._torque[:] = torque

    def _given(self) -> tuple[Array, Array, Array]:
        """The generator's `p`, `v` and `f`, which it may keep or write into."""
        p, v, force = self._generators_own
        return p.copy(), v.copy(), force.copy()

    def _start(self) -> None:
        """Put proxy and reference where the arm is."""
        proxy, ideal, observer, arm = self._proxy, self._reference, self._observer, self.arm
        axes = arm.axes
        for vector in (*proxy, *ideal, *self._surface):
            vector[:] = 0.0
        observer.velocity[:], observer.surprise[:] = arm.qd, 0.0
        observer.q[:], observer.qd[:], observer.misread[:] = arm.q, arm.qd, 0.0
        observer.pose[:], observer.rotation[:] = arm.pose, arm.rotation
        proxy.pose[:], proxy.twist[:] = arm.pose, arm.twist
        ideal.pose[:axes], ideal.twist[:axes] = arm.position, arm.velocity
        heard = self._sensor
        heard.force[:], heard.last[:], heard.change[:] = heard.read, heard.read[:axes], 0.0
        heard.noise[0] = self._tuning.least_force  # until it has been measured
        self._bounded = False
        self._pose_problem(0.0)

    def _start_plan(self, time: float) -> None:
        axes, proxy = self.arm.axes, self._proxy
        now = State(proxy.pose[:axes].copy(), proxy.twist[:axes].copy(), time)
        force = self._given()[2]
        self.planning.solve(self.generator, now, self._model(), force, self.command.copy())

    def _model(self) -> LocalModel:
        """What the plan goes by. Its joints move as the last tick's QP would move them."""
        arm, observer, problem = self.arm, self._observer, self._problem
        J, bias = arm.spatial_jacobian, arm.bias
        joints = JointModel(
            *(arm.q, observer.velocity.copy(), J[: arm.axes], arm.inertia, bias),
            base_torque=bias - observer.disturbance,
            angular_jacobian=J[3:],
            posture_damping=problem.H * 1e4,
            load_rate=self._limits.load_rate,
        )
        L, inertia = problem.port_mobility.copy(), problem.port_inertia.copy()
        return LocalModel(L, arm.bias_acceleration[: arm.axes], joints, inertia)

    def _linearize(self, time: float) -> None:
        """The limits and the generator, once in each period of the plan."""
        arm, gains, axes, (p, v, force) = self.arm, self._gains, self.arm.axes, self._given()
        pose, twist = self._proxy.pose[:axes], self._proxy.twist[:axes]
        model = LocalModel(gains.by_force, force)  # the port's own limits ask for none
        now = Situation(time, pose, twist, force, model, self.command, self._memory, force)
        self._limits.refresh(now, arm, self._observer.velocity)
        self._limits.bound_loads(arm, self._observer.disturbance, force, self._tuning.reserve)
        law = self.generator.linearize(p, v, force, self._memory, np.array([time]))
        if law.C is not self._gain_source:  # an affine generator keeps its arrays
            self._gain_source = law.C
            gains.by_position[:], gains.by_velocity[:] = np.hsplit(law.C[:axes, : 2 * axes], 2)
            gains.by_force[:] = law.G[:axes]
            gains.damping[:] = -np.linalg.pinv(gains.by_force) @ gains.by_velocity

    def _solve(self) -> Array | None:
        """Fill `change`, and return the multipliers."""
        H, G, lower, upper = (
            self._problem.H,
            self._problem.G,
            self._problem.lower,
            self._problem.upper,
        )
        for sense in self._senses:
            change, _, flag, info = daqp.solve(
                H, self._zero, G, upper, lower, sense.copy(), rho_soft=SOFTNESS
            )
            if flag > 0:
                self._problem.change[:] = change
                return np.asarray(info["lam"])
        self._unsolved = True
        return None
