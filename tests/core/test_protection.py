"""Limits on links, on force and on impact. Distances are checked against MuJoCo's own."""

from pathlib import Path

import mujoco
import numpy as np
import pytest

import bpr
from benchmarks import limits as trials
from bpr.core.errors import InputError
from bpr.core.limits import capsules
from bpr.core.limits.contact import REGIONS
from bpr.core.limits.links import LinkLimit, Start
from bpr.core.limits.shapes import Shape
from bpr.robots.body import body_of
from bpr.robots.fitting import enclosing
from bpr.spec.kinds import CONTACTS
from bpr.studies.bench.drawn.cases import case_config

EXAMPLES = Path(__file__).parents[2] / "examples"
ARMS = ["fr3_faithful", "ur5e_faithful"]
FREE = {"force": None, "limits.position": None}


def step(vector, ramp):
    return {"kind": "step", "vector": vector, "ramp": ramp}


def run(config, keys):
    result = bpr.run(bpr.load_config(config, keys))
    assert result.error is None
    return result


def in_mujoco(robot, geom):
    """The least distance from a movable link to one more geom, for joint positions."""
    model = mujoco.MjModel.from_xml_string(
        robot.xml.replace("</worldbody>", f'<body><geom name="it" {geom}/></body></worldbody>')
    )
    data, it = mujoco.MjData(model), model.geom("it").id
    moved = [g for g in range(model.ngeom) if g != it and model.body_weldid[model.geom_bodyid[g]]]

    def distance(q):
        data.qpos = q
        mujoco.mj_kinematics(model, data)
        return min(mujoco.mj_geomDistance(model, data, g, it, 5.0, None) for g in moved)

    return distance


@pytest.mark.parametrize("config", ARMS)
@pytest.mark.parametrize("kind", ["sphere", "capsule", "box"])
def test_gaps_and_their_gradients_are_mujocos(config, kind):
    robot, rng = bpr.load_config(config).plant.robot(), np.random.default_rng(len(kind))
    half, radius, size = {
        "sphere": ([0, 0, 0], 0.1, "0.1"),
        "capsule": ([0, 0, 0.2], 0.05, "0.05 0.2"),
        "box": ([0.1, 0.2, 0.05], 0.0, "0.1 0.2 0.05"),
    }[kind]
    distance = in_mujoco(robot, f'type="{kind}" size="{size}" pos="0.1 0.2 1.5"')
    body = body_of(robot.xml, 1e-6)
    shape = Shape("it", np.array([0.1, 0.2, 1.5]), np.array(half, float), radius, on_base=True)
    limit = LinkLimit(body, [shape], Start(body, robot.q0), 0.0)
    poses = robot.q0 + rng.uniform(-0.3, 0.3, (20, len(robot.q0)))
    found = limit.nearest(poses, np.zeros(20))[:, capsules.GAP]
    assert found == pytest.approx([distance(q) for q in poses], abs=2e-4)

    search, arm, way = limit._search, limit._arm, rng.normal(size=len(robot.q0))
    arm.q[:] = poses[0]
    limit._linearize(5.0, 0.0)
    row = np.where(search.near[:, capsules.KEY] < 0, np.inf, search.near[:, capsules.GAP]).argmin()
    slope = (distance(poses[0] + 1e-3 * way) - distance(poses[0] - 1e-3 * way)) / 2e-3
    assert search.gradients[row] @ way == pytest.approx(slope, abs=5e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_fitted_capsule_holds_every_vertex_and_is_no_ball(seed):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    points = rng.uniform(-1, 1, (200, 3)) * [0.03, 0.04, 0.2] @ turn + rng.normal(size=3)
    (a, b), radius = enclosing(points)
    along = np.clip((points - a) @ (b - a) / ((b - a) @ (b - a)), 0, 1)
    assert np.linalg.norm(points - a - np.outer(along, b - a), axis=1).max() <= radius + 1e-9
    assert radius < 0.07


def test_the_elbow_goes_round_a_shelf_while_the_port_follows():
    result = run(EXAMPLES / "contact/shelf.yaml", {"duration": 2.4})
    shelf = 'type="box" size="0.25 0.125 0.015" pos="-0.1 0.255 0.62"'
    distance = in_mujoco(result.trace.task.robot, shelf)
    gap = min(map(distance, result.trace.ticks.joint_position[::20]))
    assert 0 < gap < 0.01 and gap == pytest.approx(result.figures["least_link_gap"], abs=5e-4)
    assert result.audit.binding.str.contains("obstacle1").any() and not result.warnings
    assert result.figures["tracking_error_m"] < 0.003


@pytest.mark.parametrize("bases", [*ARMS, "fr3_all_limits, controllers/cbf"])
def test_the_tool_gives_way_to_a_ball_that_comes_at_it(bases, tmp_path):
    (config := tmp_path / "ball.yaml").write_text(f"extends: [{bases}]")
    ball = {"center": [0, 0.2, 0], "radius": 0.05, "keeps_out": "arm"}
    ball["path"] = step([0, -0.16, 0], 0.8)
    result = run(config, FREE | {"limits.obstacles": [ball], "duration": 1.0})
    assert result.log.p_y.iloc[-1] < -0.01 and result.figures["least_link_gap"] > 0


@pytest.mark.parametrize("number", [4, 16])
def test_a_person_near_the_shoulder_does_not_throw_the_arm(number):
    """No joint moves that link away."""
    config = case_config(502, "links", number, "ur5e")
    assert bpr.run(config).figures["limits_broken"] == 0


def test_a_wall_holds_even_a_link_that_the_joints_hardly_move():
    result = bpr.run(case_config(1225041, "links", 115, "franka_sensor"))
    assert "link2/wall1" in result.audit.binding.iloc[-1] and result.figures["limits_broken"] == 0


def test_a_case_outlasts_an_obstacle_that_moves_only_the_elbow():
    config = case_config(501, "links", 12, "franka_sensor")
    (person,) = config.limits.obstacles
    assert config.seconds > person.path.start + person.path.ramp + 1


def test_a_tool_that_is_led_into_the_base_stops_short_or_else_that_is_said():
    hand = {"kind": "human_arm", "stiffness": 300, "damping": 20}
    hand["target"] = step([-0.35, 0, -0.4], 1.2)
    keys = FREE | {"generator.kind": "admittance", "contact": hand, "duration": 2.4}
    assert "collides with itself" in " ".join(run("fr3_admittance", keys).warnings)
    hand["target"] = step([-0.27, 0, -0.3], 1.8)  # a pull that the wrist's motors can hold
    result = run(ARMS[0], keys | {"limits.self_collision": 0.15})
    assert 0.15 <= result.figures["least_self_gap"] < 0.155
    assert "self_collision:" in result.audit.binding.iloc[-1]


@pytest.mark.parametrize("config", ARMS)
def test_it_presses_with_the_limit_and_not_with_what_the_spring_asks(config):
    law = {"mass": 4, "damping": 150, "stiffness": 1500, "equilibrium": step([0, 0, -0.09], 0.6)}
    table = {"kind": "surface", "normal": [0, 0, -1], "distance": 0.005, "stiffness": 2e4}
    keys = {"generator": law, "contact": table | {"damping": 40}, "limits.force": 40}
    result = run(config, FREE | keys | {"duration": 1.4})
    assert result.log.force_z[-300:].to_numpy() == pytest.approx(40, rel=0.05)
    assert result.figures["limits_broken"] == 0 and "force:port" in result.audit.binding.iloc[-1]


def test_it_backs_off_from_a_hand_that_keeps_coming():
    hand = {"kind": "human_arm", "stiffness": 2500, "damping": 20}
    hand["target"] = step([0, 0.05, 0], 1.6)
    law = {"mass": 2, "damping": 100, "stiffness": 1500}
    keys = {"generator": law, "contact": hand, "limits.force": 16, "duration": 1.6}
    result = run(ARMS[0], FREE | keys)
    assert result.figures["limits_broken"] == 0 and result.log.p_y.iloc[-1] > 0.04


def test_the_allowed_speed_stores_the_energy_of_the_allowed_force():
    chest, robot = REGIONS["chest"], 10.0
    reduced = 1 / (1 / 40 + 1 / robot)
    for mass, free in (reduced, True), (robot, False):
        speed = chest.speed(1 / robot, 0.0, free)
        assert mass * speed**2 / 2 == pytest.approx(280**2 / 25e3 / 2)


@pytest.mark.parametrize("arm", ["franka_sensor", "ur5e"])
def test_a_collision_at_the_allowed_speed_stays_under_the_regions_force(arm, monkeypatch):
    monkeypatch.setattr(CONTACTS, "specs", dict(CONTACTS.specs))
    CONTACTS.register(trials.BodyPartSpec)
    found = list(trials.impact(arm, 0, 1))
    assert len(found) >= 5 and all(least <= x <= most for _, x, least, most in found), found


@pytest.mark.parametrize("free", [False, True])
def test_a_clamped_hand_is_spared_and_a_peak_on_it_is_judged(free):
    law = {"kind": "impedance", "mass": 3, "damping": 60, "stiffness": 400}
    law["equilibrium"] = trials.step(np.array([0, 0, -0.2]), 0.02)
    table = {"kind": "surface", "normal": [0, 0, -1], "distance": 0.04, "stiffness": 75e3}
    limits = {"limits.speed": None, "limits.impact": "hand", "limits.impact_free": free}
    result = run(
        "ur5e_faithful", FREE | limits | {"generator": law, "contact": table, "duration": 1}
    )
    peak = abs(result.log.force_z).max()
    assert abs(result.log.force_z[-200:]).max() < 140  # it lets go, however hard it hit
    assert peak > 10 and (peak > 280) == free == (result.figures["force_excess"] > 0)


@pytest.mark.parametrize("arm", ARMS)
def test_the_force_limit_does_not_back_through_a_wall(arm):
    push = trials.step(np.array([0, 10, -40]), 0.2)
    result = run(arm, {"limits.force": 6, "limits.position": 0.03, "force": push, "duration": 2})
    assert result.figures["position_excess"] == 0 and np.ptp(result.log.p_z[-500:]) < 3e-4


def test_feedforward_follows_a_moving_target_that_the_law_would_trail():
    swing = {"kind": "sine", "vector": [0, 0.08, 0], "frequency": 0.5}
    keys = FREE | {"generator.equilibrium": swing, "duration": 2.4}
    w = np.pi
    trailing = 0.08 * abs((28j * w - 2 * w**2) / (200 + 28j * w - 2 * w**2))
    assert run(ARMS[0], keys).figures["target_distance"] == pytest.approx(trailing, rel=0.03)
    assert run(ARMS[0], keys | {"generator.feedforward": True}).figures["target_distance"] < 1e-3


def test_the_examples_wipe_and_find_the_bottom_of_a_groove():
    wipe = run(EXAMPLES / "contact/wipe.yaml", {"duration": 2.5})
    assert wipe.log.force_z[700:].mean() == pytest.approx(10, abs=0.3) and not wipe.warnings
    groove = run(EXAMPLES / "contact/groove.yaml", {"duration": 3})
    assert groove.log.p_rz.iloc[-1] == pytest.approx(np.arctan2(0.17, 0.98), abs=0.03)
    assert not groove.warnings


@pytest.mark.parametrize(
    ("config", "override", "message"),
    [
        (ARMS[0], "obstacles=[{center: [0, 0, 0.15], radius: 0.1, keeps_out: arm}]", "inside it"),
        (ARMS[0], "self_collision=0.5", "at the start the gap"),
        (ARMS[0], "impact=knee", "chest"),
        (
            ARMS[0],
            "obstacles=[{center: [0.5, 0, 0], radius: 0.2,"
            " path: {kind: step, vector: [-0.5, 0, 0], ramp: 1}}]",
            "nowhere to go",
        ),
        ("fr3_impedance", "force=20", "cannot keep this limit"),
        (EXAMPLES / "robot/push.yaml", "self_collision=0.01", "collision"),
    ],
)
def test_a_limit_that_cannot_be_kept_is_refused(config, override, message):
    with pytest.raises(InputError, match=message):
        bpr.load_config(config, [f"limits.{override}"])
