"""On a position arm the proxy moves the rotors, so it meets a contact through the joints' springs.

In series with the springs `k`, a stiffness at the port becomes `K - K J (k + Jᵀ K J)⁻¹ Jᵀ K`.
"""

from collections.abc import Callable
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.jit import add, bind, invert, kernel, multiply, transpose, zeros


class _Series(NamedTuple):
    K: Array  # (6, 6), in and out
    J: Array  # (6, joints)
    springs: Array  # (joints,), N·m/rad
    pressed: Array  # (6, joints), K J: scratch, as are the rest
    transposed: Array  # (joints, 6)
    gives: Array  # (joints, joints)
    bent: Array  # (joints, 6)
    taken: Array  # (6, 6)


def in_series(K: Array, J: Array, springs: Array) -> Callable[[], None]:
    """Each call of the result writes into `K`."""
    n = J.shape[1]
    series = zeros(_Series, (n, 6), springs=n, pressed=(6, n), gives=(n, n), taken=(6, 6))
    series.springs[:] = springs
    return bind(_soften, series._replace(K=K, J=J))


@kernel
def _soften(of: _Series) -> None:
    multiply(of.pressed, of.K, of.J)
    transpose(of.transposed, of.pressed)
    multiply(of.gives, of.transposed, of.J)
    for j, spring in enumerate(of.springs):
        of.gives[j, j] += spring
    invert(of.gives, len(of.gives))
    multiply(of.bent, of.gives, of.transposed)
    multiply(of.taken, of.pressed, of.bent)
    for i in range(6):
        add(of.K[i], -1.0, of.taken[i])
