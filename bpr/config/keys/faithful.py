"""`controller.kind: faithful`, and how its stages are built from a config's figures."""

import math
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from bpr.config.reading.bundled import bundled
from bpr.config.reading.reader import read_file
from bpr.core.bounds import NonNegative
from bpr.core.limits.torque import TorqueRateLimit
from bpr.spec.base import merge
from bpr.spec.controller import ON_CONTACT, ON_LINKS, ControllerSpec, Period, Rate, Setting

if TYPE_CHECKING:
    from bpr.core.controller import Controller
    from bpr.core.servo.servo import Servo, Wiring

CONTACT_DAMPING = 0.025  # s, for an arm with no lag of its own


@cache
def bundled_settings() -> dict[str, Any]:
    """The kind's defaults are those of `configs/controllers/faithful.yaml`."""
    return dict(read_file(bundled("controller")["faithful"]).data)


class FaithfulSpec(ControllerSpec):
    """A QP moves a model within all limits, and the arm follows."""

    keeps: ClassVar[tuple[str, ...]] = ON_LINKS + ON_CONTACT  # it knows the contact's stiffness

    kind: Literal["faithful"] = "faithful"
    period: Period | None = None
    """The time between the audit's rows in s. By default, `horizon.dt`."""
    servo_bandwidth: Rate | None = None
    """Of the torque servo, in rad/s. By default, what `nominal` bears."""
    contact_damping: Annotated[NonNegative, Field(le=1)] | None = None
    """s. On a surface, damping is raised to this times its stiffness. 0 adds none."""

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, data: Any) -> Any:
        return merge(bundled_settings()["controller"], data)

    def solve_period(self, dt: float, tick: float | None) -> float:
        return self.period or dt

    def law(self, setting: Setting) -> "Controller":
        from bpr.core.estimator.force import loop_lag
        from bpr.core.faithful.controller import FaithfulController

        limits, robot, damping = list(setting.limits), setting.robot, self.contact_damping
        guarded = setting.guard and setting.hardware.command == "torque"
        if guarded and robot and not any(isinstance(x, TorqueRateLimit) for x in limits):
            limits.append(TorqueRateLimit(robot.torque_rate))
        return FaithfulController(
            setting.arm,
            limits,
            setting.hardware,
            lambda wiring: _servo(wiring, setting, self.servo_bandwidth),
            CONTACT_DAMPING + loop_lag(setting.hardware) if damping is None else damping,
            setting.tick,
            setting.period,
        )


def _servo(wiring: "Wiring", setting: Setting, bandwidth: float | None) -> "Servo":
    from bpr.core.servo import torque

    hardware, robot, observer = setting.hardware, setting.robot, setting.observer
    none = np.zeros(len(setting.ratings))
    if hardware.command != "torque":
        from bpr.core.servo.position import PositionServo

        return PositionServo(wiring, hardware, setting.tick)
    friction, damping, rotor = (
        none if robot is None else robot.joint_values(name)
        for name in ("frictionloss", "damping", "armature")
    )
    if hardware.link_friction is not None and hardware.force_source == "wrist":
        friction = friction + hardware.link_friction  # an estimate from the joints holds it already
    bounds = none, none + np.inf
    if observer is not None:
        bounds = (observer.bound * setting.ratings,) * 2
    gains = torque.gains_for(hardware, rotor)
    if bandwidth is not None:
        gains = gains._replace(bandwidth=bandwidth, phase=math.inf)
    elif observer is not None:
        gains = gains._replace(bandwidth=min(gains.bandwidth, observer.bandwidth))
    drives = torque.Drives(friction, damping, *bounds)
    return torque.TorqueServo(wiring, drives, gains, setting.tick)
