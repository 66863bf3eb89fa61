"""Three scenarios name the FR3's joints or pose. This sets the same task for any other arm."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bpr.arrays import Array
from bpr.config.build import ideal_arm
from bpr.config.keys.run import RunConfig
from bpr.config.reading.layers import Layers
from bpr.errors import InputError, SimulationError
from bpr.realization.limits.joints import smallest_singular_square

SPEED = 0.25  # m/s, at which the arm is drawn along
WALL = 0.06  # m
HEADROOM = 0.5  # of the push's own torque, left to brake with
STOP_DISTANCE = 0.04  # m of the port's travel
SHORT_OF_STRETCH = 0.05  # m
NEAR_SINGULAR = 0.35  # of the smallest singular value at the start

Settings = dict[str, Any]  # by dotted key


def _derated_joint(base: RunConfig, push: Array) -> Settings:
    """The joint with the longest lever gets a budget just above its static load at the wall."""
    arm, along = ideal_arm(base), push / np.linalg.norm(push)
    start = arm.model.require_joints()
    for k in range(round(WALL / SPEED / arm.tick)):
        arm.follow(SPEED * k * arm.tick * along, SPEED * along)
    joints = arm.model.require_joints()
    load = -push @ joints.jacobian
    j = int(abs(load).argmax())
    budget = max(abs(start.bias[j]), abs(joints.bias[j] + load[j])) + HEADROOM * abs(load[j])
    return {f"limits.torque.{arm.joints[j]}": round(float(budget), 3)}


def _joint_stop(base: RunConfig, push: Array) -> Settings:
    """The joint that the push moves most gets a stop."""
    arm = ideal_arm(base)
    travel = arm.model.lift @ (STOP_DISTANCE * push / np.linalg.norm(push))
    j = int(abs(travel).argmax())
    side = "upper" if travel[j] > 0 else "lower"
    stop = arm.model.require_joints().position[j] + travel[j]
    return {"limits.joint_position": {arm.joints[j]: {side: round(float(stop), 4)}}}


def _full_stretch(base: RunConfig, push: Array) -> Settings:
    """Draws the arm away from its base until it is nearly singular, and starts just before."""
    arm = ideal_arm(base)
    joints = arm.model.require_joints()
    assert joints.angular_jacobian is not None
    # The port circles the first joint, so its column of J is square to the way out.
    outwards = np.cross(joints.jacobian[:, 0], joints.angular_jacobian[:, 0])
    outwards = outwards if np.linalg.norm(outwards) > 1e-3 else push
    outwards = outwards / np.linalg.norm(outwards)
    poses, values = [], list[float]()
    for k in range(round(2.0 / SPEED / arm.tick)):  # no arm here reaches 2 m farther
        state, model = arm.state, arm.model
        joints = model.require_joints()
        assert joints.angular_jacobian is not None
        poses.append(joints.position)
        values.append(
            np.sqrt(smallest_singular_square(joints.jacobian, joints.angular_jacobian)[0])
        )
        target = SPEED * k * arm.tick * outwards
        if values[-1] < NEAR_SINGULAR * values[0] or np.linalg.norm(target - state.position) > 0.01:
            break
        arm.follow(target, SPEED * outwards)
    start = poses[max(len(poses) - round(SHORT_OF_STRETCH / SPEED / arm.tick), 0)]
    return {
        "plant.q0": start.round(4).tolist(),
        "force.vector": (np.linalg.norm(push) * outwards).round(3).tolist(),
        "limits.reach": round(float(min(values[-1], NEAR_SINGULAR * values[0])), 4),
    }


# By scenario: the key that holds the FR3's part, and what replaces it.
TRANSLATIONS: dict[str, tuple[tuple[str, str], Callable[[RunConfig, Array], Settings]]] = {
    "derated_joint": (("limits", "torque"), _derated_joint),
    "joint_stop": (("limits", "joint_position"), _joint_stop),
    "full_stretch": (("plant", "q0"), _full_stretch),
}


def translate(scenario: str, layers: Layers, before: Layers, base: RunConfig) -> None:
    """`layers` is `before` with the scenario on top, and `base` is `before` validated."""
    (section, key), settings = TRANSLATIONS[scenario]
    own = before.data.get(section, {}).get(key)
    layers.data[section].pop(key)
    if own is not None:
        layers.data[section][key] = own
    try:
        found = settings(base, np.array(layers.data["force"]["vector"], float))
    except SimulationError as error:
        raise InputError(
            f"the scenario {scenario} cannot be set up for this arm: {error}. "
            "Choose the others with --scenario, or start from another plant.q0."
        ) from None
    for name, value in found.items():
        # A joint's name may hold a dot, so it is never split.
        top, inner, *rest = name.split(".", 2)
        layers.set(f"{top}.{inner}", {rest[0]: value} if rest else value, f"scenario {scenario}")
