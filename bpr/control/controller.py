"""The contract between a robot and its controller: a reading in, a joint torque out."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from bpr.behavior.generator import Generator
from bpr.reading import Reading
from bpr.realization.limits.limit import Limit
from bpr.robots.model import Model


class Controller(ABC):
    """A subclass writes `step`. `bpr` sets the three attributes after constructing it.

    They are the controller's own copies: no change to them reaches the plant or the figures.
    """

    arm: Model  # at the reading that `step` is given
    generator: Generator  # the one in charge now
    limits: tuple[Limit, ...]

    @abstractmethod
    def step(self, reading: Reading) -> ArrayLike:
        """The whole joint torque in N·m, with gravity, shape (joints,). Called on every tick."""
