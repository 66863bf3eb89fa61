"""Limits that protect a person whom the port touches: on its force, and on its speed before."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bpr.core.arrays import Array
from bpr.core.jit import dot, inverse, kernel, times
from bpr.core.limits.horizon import Horizon, Quantity
from bpr.core.limits.limit import Limit, Motion, Rows
from bpr.core.limits.situation import Situation

SETTLING = 0.03  # s, in which the force closes on its limit if the arm is rigid
INTEGRAL = 0.2  # s, T: far slower than the force closes, or the two would ring
SLIDING = 0.6  # m/s, v₀: friction tilts `n`, and a press at half the limit may still slide so fast
OVERSHOOT = 2.0  # times the force aimed at, which it can reach as it closes on a stiff contact
TOLERANCE = 0.05  # of the limit
IMPACT = 0.5  # s: ISO/TS 15066 counts a contact as an impact for this long, and then as clamping
GIVING = 0.03  # m/s, by which it may ask for a quicker retreat than the port makes
AIM = 0.85  # of the speed that the standard allows. The rest is for the errors of model and servo.
NO_BOUND = np.array([-np.inf])


class Region(NamedTuple):
    """A part of the human body, as a mass behind a spring."""

    force: float  # N, of clamping
    spring: float  # N/m
    mass: float  # kg
    brief: float = 2.0  # times the force, which an impact may reach

    @property
    def peak(self) -> float:
        return self.brief * self.force

    def speed(self, mobility: Array | float, stopping: float, free: bool) -> Array:
        """In m/s, that keeps an impact within `peak`, for the robot's `mobility` `1/m`, in 1/kg.

        Clamped, the part takes the robot's momentum, and all of its travel while a servo drives it
        on for `stopping` seconds. Free, it recoils:

            clamped:  F = v (√(m k) + k stopping)        free:  F = v √(μ k),  1/μ = 1/mass + 1/m
        """
        if free:
            return self.peak * np.sqrt((1 / self.mass + mobility) / self.spring)
        mass = 1 / np.maximum(mobility, 1e-12)
        return self.peak / (np.sqrt(mass * self.spring) + self.spring * stopping)


# ISO/TS 15066, Annex A, as public sources quote it. docs/limits.md says more.
REGIONS = {
    "skull": Region(130, 150e3, 4.4, 1),
    "face": Region(65, 75e3, 4.4, 1),
    "neck": Region(150, 50e3, 1.2),
    "back": Region(210, 35e3, 40),
    "chest": Region(140, 25e3, 40),
    "abdomen": Region(110, 10e3, 40),
    "pelvis": Region(180, 25e3, 40),
    "upper_arm": Region(150, 30e3, 3),
    "lower_arm": Region(160, 40e3, 2),
    "hand": Region(140, 75e3, 0.6),
    "thigh": Region(220, 50e3, 75),
    "lower_leg": Region(130, 60e3, 75),
}


class ForceLimit(Limit):
    """The port presses along `n = -f / |f|`, and its speed that way is bounded:

        n · v <= (F - |f|) / B - w        B = SETTLING s nᵀ K n + |f| / v₀

    On a stiffness `K` the force then closes on `F`, which is `most`, from either side. With the
    share `s = |f| / F`, a light press may slide although friction tilts `n`. The speed `w >= 0`,
    with `ẇ = (|f| - F) / (B T)`, backs off from what keeps coming. Where another limit bars the way
    back, that must not wind up, so the retreat is kept within `GIVING` of the port's own.
    """

    name, unit, quantity, tolerance = "force", "N", Quantity.VELOCITY, 0.0
    every_tick = has_reserve = yields = True

    def __init__(self, stated: float, strict: bool = False, peak: float = math.inf) -> None:
        """A `strict` one, such as a body region's, has its tolerance within the `stated` force.

        An impact may pass that force for `IMPACT` seconds, up to `peak`.
        """
        super().__init__()
        self.stated, self.peak, self.bound = stated, peak, stated / (1 + strict * TOLERANCE)
        self.most, self.tolerance = min(self.bound, peak / OVERSHOOT), TOLERANCE * self.bound
        self._normal: Array | None = None
        self._time = self._retreat = 0.0

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        A, force = np.zeros((1, len(now.position))), now.force[:3]
        size, dt, self._time = math.hypot(*force.tolist()), now.time - self._time, now.time
        share = size / self.most
        damping = max(size, self.tolerance) / SLIDING
        if size > self.tolerance:
            n = A[0, :3] = self._turned(force / -size, dt)
            if now.stiffness is not None:
                stiffness = n.dot(now.stiffness[: len(n), : len(n)]).dot(n)
                damping += SETTLING * min(share, 1.0) * max(stiffness, 0.0)
        else:
            self._normal = None
        over = (size - self.most - self.tolerance / 2) / damping  # noise alone adds nothing
        self._retreat = max(self._retreat + over * min(max(dt, 0.0) / INTEGRAL, 1.0), 0.0)
        allowed, least = (self.most - size) / damping, min(A[0].dot(now.velocity), 0) - GIVING
        self._retreat = min(self._retreat, max(allowed - least, 0.0))
        return Rows(A, NO_BOUND, np.array([max(allowed - self._retreat, least)]))

    def _turned(self, seen: Array, dt: float) -> Array:
        """The limit's reaction acts along `n`. If that followed each wobble of the force, it would
        multiply the force's gain across `n` by as much as the generator asks for over the limit.
        """
        if self._normal is not None and dt > 0:
            turn = seen - self._normal
            seen = (
                self._normal + min(dt / INTEGRAL * (1 + turn.dot(turn) / TOLERANCE**2), 1.0) * turn
            )
            seen /= math.sqrt(seen.dot(seen))
        self._normal = seen
        return seen

    def labels(self, axes: int) -> list[str]:
        return ["port"]

    def clamping(self, force: Array, tick: float) -> Array:
        """The size of a force, (ticks, axes), but no more than the limit during an impact.

        An impact begins as the force passes the limit after `IMPACT` within it, and lasts as long.
        """
        size, span = np.linalg.norm(force[:, :3], axis=1), max(round(IMPACT / tick), 1)
        over = np.flatnonzero(size > self.bound + self.tolerance)
        for first in over[np.diff(over, prepend=-2 * span) > span].tolist():
            size[first : first + span] = np.minimum(size[first : first + span], self.bound)
        return size

    def excess(self, motion: Motion) -> Array | None:
        """Beyond what the force sensor misread, which no controller can know of."""
        if motion.force is None:
            return None
        misread = 0.0 if motion.misread is None else np.linalg.norm(motion.misread[:, :3], axis=1)
        clamped = self.clamping(motion.force, motion.tick) - misread - self.bound
        struck = np.linalg.norm(motion.force[:, :3], axis=1) - (self.peak - self.tolerance)
        return np.maximum(clamped, struck)


class ImpactLimit(Limit):
    """The port's speed is at most `Region.speed`, for the arm's mobility `uᵀ J M⁻¹ Jᵀ u`.

    `u` is the direction of motion. `mobility` gives `J M⁻¹ Jᵀ` for the judge, (poses, 3, 3).
    Near rest `u` swings about, so each axis has the same bound too.
    """

    name, unit, quantity, tolerance = "impact", "m/s", Quantity.VELOCITY, 1e-4
    every_tick = has_reserve = True

    def __init__(
        self,
        regions: Sequence[str],
        mobility: Callable[[Array], Array],
        stopping: float,
        free: bool,
        by_torque: bool,
    ) -> None:
        super().__init__()
        # Against a part that recoils, a position servo's arm counts as unbounded in mass.
        self._how, self._yields = (stopping, free), by_torque or not free
        self.regions, self._mobility = {name: REGIONS[name] for name in regions}, mobility
        self._slowest = regions[0]

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        A, joints = np.eye(4, len(now.position), -1), now.model.require_joints()
        size = math.hypot(*now.velocity[:3].tolist())
        A[0, :3] = now.velocity[:3] / size if size else A[1, :3]
        mobility = _along(joints.inertia, A[0].dot(joints.jacobian))
        how = self._yields * mobility, *self._how
        speeds = ((x.speed(*how), name) for name, x in self.regions.items())
        speed, self._slowest = min(speeds)
        most = np.full(4, AIM * speed)
        return Rows(A, -most, most)

    def labels(self, axes: int) -> list[str]:
        return [self._slowest] * 4

    def allowed(self, motion: Motion) -> Array:
        """The standard's bound on each tick, in m/s."""
        v = motion.velocity[:, :3]
        every = max(round(0.01 / motion.tick), 1)  # the pose changes little in that time
        L = self._mobility(motion.joint_position[::every]).repeat(every, axis=0)[: len(v)]
        mobility = np.einsum("ki,kij,kj->k", v, L, v) / ((v * v).sum(axis=1) + 1e-300)
        speeds = [x.speed(self._yields * mobility, *self._how) for x in self.regions.values()]
        return np.where(mobility > 0, np.min(speeds, axis=0), np.inf)  # at rest it has no direction

    def excess(self, motion: Motion) -> Array:
        return np.linalg.norm(motion.velocity[:, :3], axis=1) - self.allowed(motion)


@kernel
def _along(inertia: Array, levers: Array) -> float:
    return dot(levers, times(inverse(inertia, 0.0), levers))
