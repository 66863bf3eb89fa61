"""From a validated config to the objects that the loop runs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bpr.arrays import Array, as_array
from bpr.config.build_controller import assemble_controller
from bpr.config.keys.limits import Margins
from bpr.config.keys.run import RunConfig
from bpr.control.supervisor import Supervisor
from bpr.measures.ideal_arm import IdealArm
from bpr.plants.plant import ModelError
from bpr.plants.sensors import Encoders, Flaws, ForceSensor, SensedTool
from bpr.plants.simulator import Simulator
from bpr.robots.robot import Robot
from bpr.robots.tool import ToolLoad
from bpr.simulation.task import Task
from bpr.world.signals import Signal, Sum
from bpr.world.timing import DROPPED, arrival_delays
from bpr.world.turning_push import TurningPush, in_world


class Simulation(NamedTuple):
    """The controller shares no object with the other two."""

    task: Task
    plant: Simulator
    controller: Supervisor


def build_simulation(config: RunConfig) -> Simulation:
    task = build_task(config)

    def latency(solve: int) -> float | None:
        return None if (ticks := task.arrivals[solve]) == DROPPED else ticks * task.tick

    script, _ = _push(config, task.robot, task.times[:0])
    plant, controller = build_plant(config, task), assemble_controller(config, script, latency)
    # The arm has stood still before the run, so one tick's noise must not shift its walls.
    start = plant.mechanism.motor_position.copy()
    controller.arm.update(start, np.zeros(len(start)))
    return Simulation(task, plant, controller)


def build_task(config: RunConfig) -> Task:
    axes, tick, timing = config.plant.axes, config.tick, config.timing
    times, every = tick * as_array(np.arange(config.ticks)), round(config.period / tick)
    generators = {0: config.generator.build(axes)}
    for time, switch in zip(config.switch_times(), config.switches, strict=True):
        generators[round(time / tick)] = switch.generator.build(axes)
    outages = [(outage.at, outage.duration) for outage in timing.outages]
    robot = config.limits.rated(config.plant)
    script, turning = _push(config, robot, times)
    on_links = [push.force.build(3)(times) for push in config.link_pushes]
    return Task(
        axes=axes,
        tick=tick,
        times=times,
        solve_every=every,
        generators=generators,
        limits=config.limits.build(robot, Margins()),
        push=script(times),
        on_links=np.hstack([np.zeros((len(times), 0)), *on_links]),
        contact=config.contact.build(times, axes) if config.contact else None,
        arrivals=arrival_delays(
            times[::every], tick, timing.latency, timing.drop_probability, outages, _rng(config)[2]
        ),
        robot=robot,
        posture=config.plant.posture(),
        turning=turning,
    )


def build_plant(config: RunConfig, task: Task) -> Simulator:
    pushes = [push.build(task.joints, task.times) for push in config.link_pushes]
    error, sensor, zero = ModelError(**dict(config.model_error)), config.sensor, np.zeros(task.axes)
    mechanism = config.plant.mechanism(task.robot, task.tick, error, pushes)
    flaws = replace(Flaws(**dict(sensor)), bias=zero + sensor.bias, drift=zero + sensor.drift)
    encoder_rng, force_rng, _ = _rng(config)
    carried = None
    if task.robot is not None and (tool := config.plant.known_tool()) is not None:
        carried = SensedTool(ToolLoad(tool, task.robot.gravity()), flaws, task.tick)
    return Simulator(
        mechanism,
        task.tick,
        task.push,
        task.contact,
        config.plant.drive.stages(task.tick),
        ForceSensor(flaws, task.axes, task.tick, force_rng),
        Encoders(flaws, len(mechanism.joint_position), encoder_rng),
        carried,
        task.turning,
    )


def ideal_arm(config: RunConfig) -> IdealArm:
    robot, posture = config.limits.rated(config.plant), config.plant.posture()
    if robot is None or posture is None:
        raise ValueError(f"the {config.plant.kind} plant is no arm")
    return IdealArm(robot, posture, config.plant.axes, config.tick)


def _push(
    config: RunConfig, robot: Robot | None, times: Array
) -> tuple[Signal, TurningPush | None]:
    """In world axes, for a tool that keeps its start orientation, and the part that turns."""
    axes = config.plant.axes
    given = config.force.build(axes) if config.force else Sum([], axes)
    if robot is None or not (terms := config.force and config.force.turning()):
        return given, None
    local, start = Sum([x.build(axes) for x in terms], axes), robot.pose(robot.q0).frame

    def script(times: Array) -> Array:
        return given(times) + in_world(local(times), start - np.eye(3))

    return script, TurningPush(local(times), start)


def _rng(config: RunConfig) -> list[np.random.Generator]:
    """For encoders, force and lost solves: turning on one source of noise changes no other."""
    return np.random.default_rng(config.seed).spawn(3)
