"""From a config to its controller, which is the same in a simulation and on a robot."""

from copy import deepcopy
from pathlib import Path

import numpy as np

from bpr.arrays import Array
from bpr.config.keys.controllers import Setting
from bpr.config.keys.run import RunConfig
from bpr.config.load import loaded
from bpr.control.guard import TorqueGuard
from bpr.control.inner_loop import PlanningController
from bpr.control.observer import MomentumObserver
from bpr.control.planning import Latency
from bpr.control.supervisor import Protection, SelfProtecting, Supervisor
from bpr.control.tool import ToolCompensation
from bpr.realization.limits.box import CommandLimit
from bpr.realization.limits.limit import Limit
from bpr.robots.robot import Robot
from bpr.world.signals import Signal, Sum


def build_controller(config: RunConfig | str | Path) -> Supervisor:
    """The controller of a config, a path or a bundled name, ready for its first `step`.

    It takes nothing from the keys that only a simulation has, such as `force` and `timing`.
    """
    return assemble_controller(loaded(config))


def assemble_controller(
    config: RunConfig, script: Signal | None = None, latency: Latency | None = None
) -> Supervisor:
    """Only a simulation has a `script`, for a perfect forecast to read, and a `latency`."""
    plant, axes, tick = config.plant, config.plant.axes, config.tick
    robot = deepcopy(config.limits.rated(plant))  # a plugin may write into what it is handed
    limits = config.limits.build(robot, config.controller.margin)
    generator, script = config.generator.build(axes), script or Sum([], axes)
    observer = guard = compensation = None
    if config.observer is not None:
        bound = config.observer.bound * _ratings(robot, limits, axes)
        observer = MomentumObserver(config.observer.bandwidth, bound)
    torque = rate = np.full(axes, np.inf)
    if robot is not None:
        torque, rate = config.limits.torques(robot), config.limits.torque_rates(robot)
        guard = TorqueGuard(torque, rate) if config.guard else None
    protection = Protection(observer, config.guard, torque, rate)
    law = config.controller.law(
        Setting(
            generator,
            limits,
            config.period,
            config.horizon,
            script,
            protection,
            plant,
            tick,
            latency,
        )
    )
    law.arm, law.generator, law.limits = plant.believed(robot), generator, tuple(limits)
    if isinstance(law, PlanningController):
        law.arm.update(law.arm.q0, np.zeros(len(law.arm.q0)))
        with np.errstate(all="ignore"):
            law.warm_up()
        law.arm.started = False  # the first reading fixes the start

    if isinstance(law, SelfProtecting):
        observer = guard = None
    if robot is not None and (tool := plant.known_tool()) is not None:
        compensation = ToolCompensation(tool, robot)
    generators = [switch.generator.build(axes) for switch in config.switches]
    switches = list(zip(config.switch_times(), generators, strict=True))
    return Supervisor(law, tick, switches, observer, guard, compensation)


def _ratings(robot: Robot | None, limits: list[Limit], axes: int) -> Array:
    """Each joint's torque. A point mass's only rating is the limit on its command."""
    if robot is not None:
        return robot.torque
    commands = [limit.upper for limit in limits if isinstance(limit, CommandLimit)]
    return np.zeros(axes) + (commands[0] if commands else np.inf)
