"""The physical rules that reject a draw. They read the arm's ratings and the ideal port alone."""

from itertools import accumulate
from typing import Any

import numpy as np

from bpr.arrays import Array
from bpr.config.keys.contacts import SurfaceSpec
from bpr.config.keys.limits import Margins, Range
from bpr.config.keys.run import RunConfig
from bpr.measures.clean import Motion
from bpr.poses import pose_error
from bpr.realization.limits.joints import ReachLimit
from bpr.robots.robot import Robot, fr3
from bpr.studies.bench.drawn.statics import Stance, stances

LOAD_SHARE = 0.75  # of a rating, which a static load may take
JOINT_CLEARANCE = 0.05  # rad or m, from a stop at the start
REACH_CLEARANCE = 1.25  # times the floor of `limits.reach`, at the start
SAMPLE = 0.05  # s, between the poses that are looked at. A briefer load is an impact.
POSE_MISS = 0.005  # m or rad

RULES = {
    "start": f"The arm starts within {JOINT_CLEARANCE:g} rad of a joint's stop, or within "
    f"{REACH_CLEARANCE - 1:.0%} of the reach limit.",
    "path": "The arm cannot take the ideal port's poses within its joints' ranges.",
    "load": f"Along the ideal port's path, gravity and the load take over {LOAD_SHARE:.0%} of a "
    "motor's torque limit, or the load that much of the limit on the command.",
    "onset": "The push rises so fast that, with the motors answering at their full rate, the "
    "rest of it still drives the port or a joint past its speed limit.",
    "impact": "At the ideal port's speed, the surface's force is too quick or too large for the "
    "motors, and the bounce of the arm's own mass throws the port or a joint past its speed limit.",
}


def strength(config: RunConfig) -> float:
    """The force that this arm holds in its weakest direction at home, over the FR3's."""
    robot, reference = config.limits.rated(config.plant), fr3()
    if robot is None or config.plant.kind == "fr3":
        return 1.0
    own = _capacity(robot, config.limits.torques(robot))
    own = min(own, LOAD_SHARE * float(_bound(config.limits.command).min()))
    return float(f"{own / _capacity(reference, reference.torque):.3g}")


def _capacity(robot: Robot, torque: Array) -> float:
    (stance,) = stances(robot, np.zeros((1, 3)))
    levers = np.maximum(np.linalg.norm(stance.jacobian[:3], axis=0), 1e-9)
    return float(((LOAD_SHARE * torque - abs(stance.gravity)) / levers).min())


def starts_badly(home: RunConfig, q0: Array) -> bool:
    """`home` has the case's arm and limits, but starts at home."""
    robot = home.limits.rated(home.plant)
    assert robot is not None
    lower, upper = home.limits.ranges(robot)
    if (q0 < lower + JOINT_CLEARANCE).any() or (q0 > upper - JOINT_CLEARANCE).any():
        return True
    gains = np.linalg.svd(robot.pose(q0).jacobian, compute_uv=False)
    floors = [x.floor for x in home.limits.build(robot, Margins()) if isinstance(x, ReachLimit)]
    return bool(gains[-1] < max([0.02 * gains[0], *(REACH_CLEARANCE * x for x in floors)]))


def broken_rule(config: RunConfig, ideal: Motion, push: Array) -> str | None:
    """The first of the other `RULES` that rejects a case. `push` has a row for each tick."""
    if not np.isfinite(ideal.position).all():
        return "path"
    robot, every = config.limits.rated(config.plant), round(SAMPLE / ideal.tick)
    assert robot is not None
    path, axes = stances(robot, ideal.position[::every], config.model_error.payload), push.shape[1]
    # With three axes, the ideal port's own arm has shown that some posture gets there.
    if axes == 6 and any(stance.miss > POSE_MISS for stance in path):
        return "path"

    torque, command = config.limits.torques(robot), _bound(config.limits.command)
    for i, stance in enumerate(path):
        load = np.median((push + ideal.contact)[max(i - 1, 0) * every : (i + 1) * every], axis=0)
        needed = stance.gravity - load @ stance.jacobian[:axes]
        if (abs(needed) > LOAD_SHARE * torque).any() or (
            abs(load[:3]) > LOAD_SHARE * command
        ).any():
            return "load"

    if _too_fast(config, robot, path[0], _onset(config, robot, path[0], push)):
        return "onset"
    if isinstance(surface := config.contact, SurfaceSpec):
        touching = np.asarray(ideal.contact.any(axis=1))
        for k in np.flatnonzero(touching[2:] & ~touching[1:-1]) + 2:
            velocity = pose_error(ideal.position[k - 1], ideal.position[k - 2]) / ideal.tick
            stance = path[k // every]
            bounce = _bounce(config, robot, stance, surface, velocity, ideal.contact[k])
            if _too_fast(config, robot, stance, bounce):
                return "impact"
    return None


def _onset(config: RunConfig, robot: Robot, stance: Stance, push: Array) -> Array:
    """The joint velocities, a row per tick, that the motors are too slow to prevent."""
    J, command = stance.jacobian[: push.shape[1]], push.copy()
    command[:, :3] = _slewed(push[:, :3], _bound(config.limits.command_rate) * config.tick)
    left = push @ J - _slewed(command @ J, _torque_rates(config, robot) * config.tick)
    return np.linalg.solve(stance.inertia, config.tick * left.cumsum(axis=0).T).T


def _slewed(rows: Array, most: Array) -> Array:
    """What follows the rows from zero, changing by at most this much from one to the next."""
    if (abs(np.diff(rows, axis=0, prepend=0)) <= most).all():
        return rows
    rest = np.zeros_like(rows[0])
    steps = accumulate(rows, lambda x, to: x + np.clip(to - x, -most, most), initial=rest)
    return np.array(list(steps)[1:])


def _bounce(
    config: RunConfig,
    robot: Robot,
    stance: Stance,
    surface: SurfaceSpec,
    velocity: Array,
    wrench: Array,
) -> Array:
    """The joint velocity after a free bounce, in one row. No row if the motors can meet it.

    `wrench` is the surface's at the first touch, which tells where on the tool that is.
    """
    J, line = stance.jacobian[: len(velocity)], -wrench / np.linalg.norm(wrench[:3])
    levers, speed = line @ J, float(line @ velocity)
    share = 1 if surface.patch is None else 1 / 4  # a face lands on one corner
    stiffness, damping = share * surface.stiffness, share * surface.damping
    kick = np.linalg.solve(stance.inertia, levers)  # for each N·s
    mass = 1 / (levers @ kick)
    impedance = np.sqrt(stiffness * mass)  # the peak force for each m/s
    peak, rise = (abs(speed * levers) * x for x in (impedance, stiffness))
    spare = config.limits.torques(robot) - abs(stance.gravity)
    if (peak <= spare).all() and (rise <= _torque_rates(config, robot)).all():
        return np.zeros((0, len(kick)))
    ratio = min(damping / (2 * impedance), 0.99)
    restitution = np.exp(-np.pi * ratio / np.sqrt(1 - ratio**2))
    before = np.linalg.lstsq(J, velocity, rcond=None)[0]
    return (before - (1 + restitution) * mass * speed * kick)[None]


def _torque_rates(config: RunConfig, robot: Robot) -> Array:
    limited = config.limits.torque_rate is not None
    return config.limits.torque_rates(robot) if limited else np.full(len(robot.joints), np.inf)


def _too_fast(config: RunConfig, robot: Robot, stance: Stance, joint_velocities: Array) -> bool:
    speeds = np.concatenate((_bound(config.limits.speed), _bound(config.limits.angular_speed)))
    port = abs(joint_velocities @ stance.jacobian.T) > 1.001 * speeds
    joints = (
        config.limits.joint_speed is not None
        and (abs(joint_velocities) > config.limits.joint_speeds(robot)).any()
    )
    return bool(port.any() or joints)


def _bound(bounds: Any) -> Array:
    """The nearer side of a limit, on each of its three axes."""
    sides = [bounds.lower, bounds.upper] if isinstance(bounds, Range) else [bounds]
    nearest = np.full(3, np.inf)
    for side in sides:
        nearest = nearest if side is None else np.minimum(nearest, np.abs(np.ravel(side)[:3]))
    return nearest
