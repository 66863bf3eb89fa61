"""A simulated plant: a mechanism with its drives and sensors, in a world that pushes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bpr.arrays import Array
from bpr.errors import SimulationError
from bpr.plants.filters import Filter
from bpr.plants.plant import Mechanism
from bpr.plants.sensors import Encoders, ForceSensor, SensedTool
from bpr.reading import Reading
from bpr.world.contact import Contact
from bpr.world.turning_push import TurningPush

RUNAWAY = 1e6  # m or m/s, and squared N: nothing that a person pushes gets here unless it diverged


@dataclass
class Simulator:
    """After `read`, `force` is the true force on the port and `sensed` what the sensor gave."""

    mechanism: Mechanism
    tick: float
    push: Array  # (ticks, axes), the scripted force
    contact: Contact | None
    drive: Sequence[Filter]  # between the commanded torque and the motors
    force_sensor: ForceSensor
    encoders: Encoders
    tool: SensedTool | None = None
    turning: TurningPush | None = None
    ticks: int = 0  # done so far

    def read(self) -> Reading:
        body, k = self.mechanism, self.ticks
        self.force: Array = self.push[k]
        if self.turning is not None:
            self.force = self.force + self.turning.at_frame(k, body.rotation)
        if self.contact is not None:
            self.force = self.force + self.contact(k, body.position, body.velocity)
        self.sensed = self.force_sensor.read(self.force, k * self.tick)
        wrench = np.zeros(6)
        wrench[: len(self.sensed)] = self.sensed
        if self.tool is not None:
            wrench += self.tool.read(body.rotation, body.twist())
        q, qd = self.encoders.read(body.motor_position, body.motor_velocity)
        return Reading(k * self.tick, q, qd, wrench)

    def write(self, torque: Array) -> None:
        body = self.mechanism
        if not math.hypot(*torque.tolist()) < RUNAWAY**2:
            raise SimulationError("the command grew without bound")
        for stage in self.drive:
            torque = stage(torque)
        body.advance(torque, self.force)
        if not math.hypot(*body.position.tolist(), *body.velocity.tolist()) < RUNAWAY:
            raise SimulationError("the port ran away")
        self.ticks += 1
