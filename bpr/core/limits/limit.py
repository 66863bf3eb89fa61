"""What every limit offers to realizers, to the audit and to the metrics."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from bpr.core.arrays import Array
from bpr.core.limits.horizon import Horizon, Quantity
from bpr.core.limits.situation import Situation


class Rows(NamedTuple):
    """`lower <= A x <= upper`, with `A` of shape (rows, axes).

    A bound has the shape (rows,), or (horizon.rows, rows) if it changes along the horizon. An
    infinite bound is no bound, and must stay infinite from call to call.
    """

    A: Array
    lower: Array
    upper: Array


@dataclass(slots=True)
class Motion:
    """What really happened, with a row per tick."""

    tick: float
    solve_every: int  # ticks
    position: Array
    velocity: Array
    command: Array
    joint_position: Array
    joint_velocity: Array
    torque: Array
    jacobian: Array  # kept only for a run with a reach limit
    times: Array | None = None  # s, if the rows are not the run's first ticks
    force: Array | None = None  # on the port, if the rows are the whole run
    misread: Array | None = None  # the sensed force less the true one

    @property
    def clock(self) -> Array:
        """The time of each row, in s."""
        if self.times is None:
            return self.tick * np.arange(len(self.position), dtype=np.float64)
        return self.times


class Limit(ABC):
    """One limit. Those on position and velocity can be relaxed by a slack; the rest are hard."""

    name: ClassVar[str]
    unit: ClassVar[str]
    quantity: ClassVar[Quantity]
    # An excess up to this size is solver tolerance or rounding, and is not called a broken limit.
    tolerance: float
    curved: bool = True  # whether its rows change with the state or the time
    every_tick: ClassVar[bool] = False  # whether they change so fast that no older ones will do
    has_reserve: ClassVar[bool] = False  # whether its bound allows for the arm's error itself
    yields: ClassVar[bool] = False  # whether the other limits on motion come first

    def __init__(self, margin: float = 0.0) -> None:
        self.margin = margin  # how far inside the limit a plan stays, in the limit's unit

    @abstractmethod
    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        """The limit as it stands now, with the margin taken off."""

    @abstractmethod
    def labels(self, axes: int) -> list[str]:
        """A name for each row. Their number is fixed."""

    def excess(self, motion: Motion) -> Array | None:
        """How far the limit itself was passed on each tick, if that shows. Negative within it."""
        return None

    def clip(self, command: Array, now: Situation, dt: float) -> Array:
        """What this limit leaves of a command `dt` after the previous one, with no look-ahead."""
        return command


class ArmLimit(Limit):
    """A limit on the joints. The faithful realizer takes `joint_rows`, and a plan takes `rows`."""

    bends: Array | float = 0.0  # `Ȧ q̇` of the last `joint_rows`, where that matters
    weakness: Array | None = None  # of each of those rows: about 1 if the joints hardly move it

    @abstractmethod
    def joint_rows(self, now: Situation, horizon: Horizon) -> Rows:
        """On the joints' positions, velocities, torques or changes of torque, by `quantity`."""

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        """For positions. To first order the joints move as `q + lift (p - p_now)`."""
        (A, lower, upper), lift = self.joint_rows(now, horizon), now.model.lift
        rest = A.dot(now.model.require_joints().position - lift.dot(now.position))
        return Rows(A.dot(lift), lower - rest, upper - rest)


def on_command(limits: Iterable[Limit]) -> list[Limit]:
    """The hard limits, in the order to clip by: rates first, then magnitudes."""
    hard = [limit for limit in limits if limit.quantity >= Quantity.COMMAND]
    return sorted(hard, key=lambda limit: -limit.quantity)


def outside(values: Array, lower: Array, upper: Array) -> Array:
    """For each row of `values`, how far its worst entry is out of bounds. Negative inside."""
    # By columns, since NumPy reduces a short row slowly.
    excess = np.asfortranarray(np.maximum(values - upper, lower - values))
    return excess.max(axis=1, initial=-np.inf)


def tighten(lower: Array, upper: Array, margin: float) -> tuple[Array, Array]:
    """Both bounds moved in by the margin, but never past each other."""
    margins = np.minimum(margin, (upper - lower) / 2)
    return lower + margins, upper - margins


def axis_names(axes: int) -> list[str]:
    if axes <= 3 or axes == 6:
        return ["x", "y", "z", "rx", "ry", "rz"][:axes]
    return [str(axis + 1) for axis in range(axes)]


def on_translation(A: Array, axes: int) -> Array:
    """Rows on the port's translation, with zeros for any rotation: shape (rows, axes)."""
    return A if A.shape[1] == axes else np.hstack((A, np.zeros((len(A), axes - A.shape[1]))))
