"""Takes the links' friction out of a wrench that is estimated from the joints' torques.

Such an estimate is `(J Jᵀ)⁻¹ J τ`, so friction beyond the torque sensors reads as a force against
the motion, and stays when the motion ends. It is predicted as a spring that slips (Dahl's model).

What the prediction misses is divided by the singular values `σ` of `J`. So a direction fades out
where that error would pass the stated one, at `σ₀`. The arm can hardly move that way in any case:

    f ← f - N³ f        N = σ₀² (J Jᵀ + σ₀² I)⁻¹
"""

from typing import NamedTuple

import numpy as np

from bpr.core.arm.hardware import Hardware
from bpr.core.arrays import Array
from bpr.core.jit import add, apply, assign, bind, clear, dot, invert, kernel, zeros
from bpr.core.signals import ArmState

PRESLIDING = 1e-3  # rad, over which the friction builds up


class _State(NamedTuple):
    most: Array  # (joints,), N·m
    torque: Array  # (joints,), N·m: what it is now
    late: Array  # (joints,), N·m: the same, as late as the estimate has it
    q: Array  # (joints,), at the last reading
    wrench: Array  # (6,), in and out
    gram: Array  # (6, 6), `(J Jᵀ)⁻¹`
    inverse: Array  # (6, 6): scratch, as is the next
    vectors: Array  # (2, 6)


class LinkFriction:
    """Call `remove` and then `fade` with each reading. Their result is written into by the next."""

    def __init__(self, hardware: Hardware, lag: float, arm: ArmState) -> None:
        friction, force_error = hardware.link_friction, hardware.force_error
        assert friction is not None
        shapes = {"gram": (6, 6), "inverse": (6, 6), "vectors": (2, 6)}
        self._state = state = zeros(_State, len(arm.q), wrench=6, **shapes)
        # To take out more than the arm has would push it along.
        state.most[:], state.q[:] = max(1 - hardware.link_friction_error, 0) * friction, np.nan
        missed = 2 * hardware.link_friction_error * float(np.mean(friction))  # N·m, at the most
        self._weakest = missed / max(force_error, 1.0)  # m, σ₀
        self._remove, self._fade = bind(_remove, state, arm), bind(_fade, state)
        self._rows = 6 if len(arm.q) >= 6 else 3
        self._lag = lag

    def remove(self, wrench: Array, dt: float) -> Array:
        self._state.wrench[:] = wrench
        self._remove(dt / (dt + self._lag))
        return self._state.wrench

    def fade(self, wrench: Array, axes: int) -> Array:
        self._state.wrench[:] = wrench
        self._fade(self._weakest**2 + 1e-12, min(axes, self._rows))
        return self._state.wrench


@kernel
def _invert_gram(inverse: Array, J: Array) -> None:
    """`(J Jᵀ)⁻¹`, kept finite. An arm with under six joints estimates the force alone."""
    rows = 6 if J.shape[1] >= 6 else 3
    for i in range(rows):
        for k in range(rows):
            inverse[i, k] = dot(J[i], J[k]) + 1e-9 * (i == k)
    invert(inverse, rows)


@kernel
def _remove(state: _State, arm: ArmState, gain: float) -> None:
    for j in range(len(arm.q)):
        most, moved = state.most[j], arm.q[j] - state.q[j]
        built = state.torque[j] + (0.0 if np.isnan(moved) else most * moved / PRESLIDING)
        state.torque[j], state.q[j] = min(max(built, -most), most), arm.q[j]
        state.late[j] += gain * (state.torque[j] - state.late[j])
    _invert_gram(state.gram, arm.spatial_jacobian)
    clear(state.vectors[0])
    apply(state.vectors[0], 1.0, arm.spatial_jacobian, state.late)
    apply(state.wrench, 1.0, state.gram, state.vectors[0])


@kernel
def _fade(state: _State, ridge: float, axes: float) -> None:
    """With three axes the moment is unknown, and `J Jᵀ` is its Schur complement for the force."""
    weak, weaker = state.vectors[0], state.vectors[1]
    inverse, n = state.inverse, int(axes)
    for i in range(6):
        assign(inverse[i], state.gram[i])
    invert(inverse, n)
    for i in range(6):
        inverse[i, i] += ridge
        for k in range(6):
            if max(i, k) >= n:
                inverse[i, k] = 0.0
    invert(inverse, n)
    assign(weak, state.wrench)
    for _ in range(3):
        clear(weaker)
        apply(weaker, ridge, state.inverse, weak)
        assign(weak, weaker)
    add(state.wrench, -1.0, weak)
