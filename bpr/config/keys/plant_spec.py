"""What every kind of `plant` offers, and the paper's posture gains."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from bpr.config.keys import defaults
from bpr.config.keys.spec import Spec, fault_at
from bpr.config.keys.tool import ToolSpec
from bpr.config.keys.values import NonNegative, Positive
from bpr.plants.filters import Filter, delay_and_lag
from bpr.plants.plant import Mechanism, ModelError
from bpr.robots.end_effector import loaded
from bpr.robots.model import Model
from bpr.robots.robot import Robot
from bpr.robots.tool import TOOL, Tool

if TYPE_CHECKING:
    from bpr.plants.arm import Arm, LinkPush
    from bpr.robots.posture import OperationalSpace, Posture

ARM_TICK = 1e-3  # s


class DriveSpec(Spec):
    """What happens to the torque on its way to the links."""

    delay: NonNegative = 0.0
    """s"""
    bandwidth: Positive | None = None
    """Of a first-order lag, in Hz."""

    def lag(self) -> float:
        """In s: the delay, and the time constant."""
        return self.delay + (1 / (2 * np.pi * self.bandwidth) if self.bandwidth else 0.0)

    def stages(self, tick: float) -> list[Filter]:
        return delay_and_lag(self.delay, self.bandwidth, tick)


class ArmDriveSpec(DriveSpec):
    joint_stiffness: Annotated[Positive, Field(ge=1)] | None = None
    """Of a spring between each motor and its link, in N·m/rad. By default, joints are rigid."""


class PlantSpec(Spec):
    kind: str
    axes: int
    drive: DriveSpec = Field(default_factory=DriveSpec)
    defaults: ClassVar[dict[str, Any]] = defaults.ARM
    # Whether a limit beyond the robot's rating corrects that rating, in the simulation too.
    takes_ratings: ClassVar[bool] = False

    @classmethod
    def axes_in(cls, data: Any) -> int:
        """The axes that these keys ask for, even if others among them are at fault."""
        return int(cls.model_fields["axes"].default)

    def joint_names(self) -> tuple[str, ...]:
        return () if (robot := self.robot()) is None else robot.joints

    @abstractmethod
    def fixed_tick(self) -> float | None:
        """The time step in s, or None if it follows the solve period."""

    @abstractmethod
    def robot(self) -> Robot | None:
        """The arm and its own ratings, or None for a plant with no joints."""

    @abstractmethod
    def mechanism(
        self, robot: Robot | None, tick: float, error: ModelError, pushes: list["LinkPush"]
    ) -> Mechanism:
        """What is simulated. `robot` is this plant's, with the ratings that the run gives it."""

    @abstractmethod
    def believed(self, robot: Robot | None = None) -> Model:
        """A new model of this plant, or of `robot` in its place, for a controller to hold."""

    def known_tool(self) -> Tool | None:
        """What the force sensor carries."""
        return None

    def posture(self) -> "Posture | None":
        return None

    def operational_space(self, tick: float) -> "OperationalSpace":
        from bpr.robots.posture import OperationalSpace

        return OperationalSpace(self.posture(), tick)


class ArmSpec(PlantSpec):
    """An arm in MuJoCo."""

    axes: Literal[3, 6] = 3
    """With 6, the generator turns the tool too."""
    drive: ArmDriveSpec = Field(default_factory=ArmDriveSpec)
    tool: ToolSpec | None = None

    @classmethod
    def axes_in(cls, data: Any) -> int:
        return 6 if data.get("axes") == 6 else 3

    def fixed_tick(self) -> float:
        return ARM_TICK

    @abstractmethod
    def arm(self) -> Robot:
        """Up to the force sensor."""

    def robot(self) -> Robot:
        if (tool := self.known_tool()) is None:
            return self.arm()
        return loaded(self.arm(), tool.mass, tool.center, tool.inertia, name=TOOL)

    def known_tool(self) -> Tool | None:
        return self.tool.build() if self.tool and self.tool.mass else None

    def mechanism(
        self, robot: Robot | None, tick: float, error: ModelError, pushes: list["LinkPush"]
    ) -> Mechanism:
        from bpr.plants.arm import Arm
        from bpr.plants.elastic_arm import ElasticArm

        robot = robot or self.robot()
        arguments = robot, self.axes, tick, error, pushes
        if (stiffness := self.drive.joint_stiffness) is None:
            return self._variant(Arm)(*arguments)
        return self._variant(ElasticArm)(np.full(len(robot.joints), stiffness), *arguments)

    def _variant(self, arm: type["Arm"]) -> Callable[..., "Arm"]:
        return arm

    def believed(self, robot: Robot | None = None) -> Model:
        from bpr.robots.dynamics import ArmModel

        return ArmModel(robot or self.robot(), self.axes)


class NullSpace(Spec):
    """Pulls the joints towards their start, without moving the port."""

    stiffness: NonNegative = 40.0
    damping: NonNegative = 8.0


class OrientationHold(Spec):
    """Pulls the port towards its start orientation."""

    stiffness: NonNegative = 20.0
    damping: NonNegative = 6.0


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Reports a `ValueError` as a fault of this key."""
    try:
        yield
    except ValueError as error:
        raise fault_at(key, str(error)) from None
