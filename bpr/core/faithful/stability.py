"""What the reference feels in contact beside the force, so that a loop that lags stays stable:

    -pending - B (v - steady + μ v̇) - m (v̇ - P z̈)        P = I - K² / ‖K‖²

A lag of `T` turns a spring `K` into a negative damper of `T K`. So `B` tops the generator's damping
up to `contact_damping · K`, and the mass `μ B` rolls the loop off below the resonance of the links.
`steady` is the motion of what the port touches. `pending` is the force that the arm's lag still
holds back, and feeling it takes that lag out of the force's loop, as a Smith predictor does.

A wall has one stiff direction. A grasp has more, and what a position arm drags swings along the
motion too. There `B` cannot tell a swing from the motion that is wanted, so the port gets the mass
that would swing on those springs at `2 / T`:

    m = (T / 2)² (tr K - ‖K‖² / tr K + dragging · tr K)

Only the force closes a loop. So `m` leaves out `z̈`, which the generator would have had with no
force since the contact began. `P` keeps the part of it that no surface is in the way of.
"""

import math
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.estimator.contact import Contact
from bpr.core.faithful.state import Law, State
from bpr.core.jit import add, apply, assign, clear, dot, kernel, zeros
from bpr.core.qp.realizer import LEVER
from bpr.core.signals import Load, Target


class Settings(NamedTuple):
    contact_damping: float  # s
    lag: float = 0.0  # s, T
    inertia: float = 0.3  # μ, as a share of `contact_damping`
    gentle: float = 2.0  # m/s²: a larger `z̈` is a jolt, which the added mass must not push through


class Added(NamedTuple):
    """It resists with `force + mass @ v̇`."""

    force: Array  # (6,)
    mass: Array  # (6, 6), which takes `B` in by backward Euler
    damper: Array  # (6, 6), B
    unforced: Array  # (3, 3): `z`, `ż` and `z̈`


def nothing_added() -> Added:
    return zeros(Added, (6, 6), force=6, unforced=(3, 3))


@kernel
def stabilize(
    added: Added,
    state: State,
    target: Target,
    law: Law,
    load: Load,
    contact: Contact,
    settings: Settings,
    dt: float,
) -> None:
    K, B = contact.stiffness, added.damper
    total = own = 1e-300
    for i in range(6):
        total += K[i, i] / (1 if i < 3 else LEVER**2)
        for j in range(6):
            arms = (1 if i < 3 else LEVER) * (1 if j < 3 else LEVER)
            own += K[i, j] * law.damping[i, j] / arms**2
    time = max(settings.contact_damping - max(own, 0.0) / total / total, 0.0) if total > 1 else 0.0
    for i in range(6):
        for j in range(6):
            B[i, j] = time * K[i, j]
            added.mass[i, j] = (dt + settings.inertia * settings.contact_damping) * B[i, j]
    clear(added.force)
    add(added.force, 1.0 if settings.contact_damping > 0 else 0.0, contact.pending)
    apply(added.force, 1.0, B, target.twist)
    apply(added.force, -1.0, B, contact.steady)

    trace, square = K[0, 0] + K[1, 1] + K[2, 2] + 1e-300, 1e-300
    for i in range(3):
        square += dot(K[i, :3], K[i, :3])
    springs = max(trace - square / trace, 0.0) + contact.dragging[0] * trace
    if time > 0:
        mass = (settings.lag / 2) ** 2 * springs
        jolt = _unforced(added, state, target, law, load, dt) / settings.gentle**2
        if math.isfinite(jolt):  # or else the law is unstable by itself, and `z` starts anew
            wanted, pressed = added.unforced[2], state.scratch[0, :3]
            clear(pressed)
            apply(pressed, 1.0, K[:3, :3], wanted)
            add(added.force[:3], -mass / (1 + jolt), wanted)
            apply(added.force[:3], mass / (1 + jolt) / square, K[:3, :3], pressed)
            for i in range(3):
                added.mass[i, i] += mass
            return
    assign(added.unforced[0], state.pose[:3])
    assign(added.unforced[1], target.twist[:3])
    clear(added.unforced[2])


@kernel
def _unforced(added: Added, state: State, target: Target, law: Law, load: Load, dt: float) -> float:
    """Fill `z̈`, by the law's local gains. Returns its square."""
    z, quickest = added.unforced, 0.0
    for i in range(3):
        z[2, i] = state.request[i] - dot(law.by_force[i], load.force)
        for j in range(3):
            z[2, i] += law.by_position[i, j] * (z[0, j] - state.pose[j])
            z[2, i] += law.by_velocity[i, j] * (z[1, j] - target.twist[j])
        quickest = max(quickest, -law.by_velocity[i, i] - dt * law.by_position[i, i])
    for i in range(3):
        z[2, i] /= 1 + dt * quickest  # backward Euler, so that no gain is too high for the step
    return dot(z[2], z[2])
