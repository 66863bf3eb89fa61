"""What every servo offers, and what it is given."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.estimator.contact import Contact
from bpr.core.estimator.joints import Joints
from bpr.core.signals import ArmState, Load, Proxy


class Wiring(NamedTuple):
    """The servo reads these, and writes `load.torque`, `load.pushed` and `load.excess`."""

    load: Load
    proxy: Proxy
    arm: ArmState  # at the reading
    joints: Joints
    contact: Contact


class Servo(ABC):
    """On each tick, call `brace` before the realizer, and `command` after it."""

    steady: Array  # (joints,), N·m: the lasting torque that the arm needs beyond its model's
    winding = math.inf  # rad/s, at which a barrier may ask the joints' springs to wind up
    bounded = False  # whether it gives way, since it has reached `observer.bound`

    @abstractmethod
    def start(self) -> None:
        """The proxy has been put where the arm is."""

    def slow_to(self, pace: float) -> None:  # noqa: B027
        """The readings' clock runs at this share of true time, as under a speed slider."""

    @abstractmethod
    def brace(self, dt: float) -> None:
        """Fill the load, `dt` after the last tick."""

    @abstractmethod
    def command(self) -> Array:
        """What to send to the joints. The array is written into on the next tick."""
