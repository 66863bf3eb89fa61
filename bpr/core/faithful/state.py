"""What the parts of the generator's stage share."""

from typing import NamedTuple

from bpr.core.arrays import Array


class Law(NamedTuple):
    """The generator's local gains, each (6, 6)."""

    by_position: Array  # ∂a*/∂p
    by_velocity: Array  # ∂a*/∂v
    by_force: Array  # G = ∂a*/∂f
    damping: Array  # D = -G⁻¹ ∂a*/∂v


class State(NamedTuple):
    """Of the reference. Each is (6,), unless it says otherwise."""

    pose: Array
    request: Array  # a*
    rate: Array  # of the twist, until the next tick
    damped: Array  # the part of it that is added for stability
    late: Array  # the force, low-passed over `lead`
    give: Array  # (6, 6): the acceleration for each unit of force, over this step
    implicit: Array  # (6, 6): scratch, as is the next
    scratch: Array  # (2, 6)
