"""`bpr drive --ros`, judged by what the other end saw."""

import json

import numpy as np
import pandas as pd
import pytest
import ros_rig
from rigs import Rig
from ros_rig import JOINTS
from servo_rig import TOOL, Case

SIDEWAYS = {"push": (0, 15, 0), "pushing": (0, 110)}
# No /clock comes, so the node's own clock stands still, however loaded the machine is.
FLAGS = ["--ros", "--no-realtime", "--yes", "--ros-args", "-p", "use_sim_time:=true", "--"]


@pytest.fixture(scope="module")
def rig():
    if reason := ros_rig.unavailable():
        pytest.skip(reason)
    with Rig("ros_rig", ros_rig.PYTHON) as started:
        yield started


@pytest.fixture
def drive(rig, tmp_path):
    def run(*words, **case):
        arguments = ["drive", "ur5e_faithful", TOOL, f"ros.joints={JOINTS}", *FLAGS, *words]
        seen = rig.run(Case([*arguments, "--out", str(tmp_path / "run")], **case))
        assert "Traceback" not in seen.output and np.isfinite(seen.commands).all(), seen.output
        return seen

    return run


@pytest.mark.parametrize("robot", [{}, {"cyclone": True, "frame": "tool0"}])
def test_it_holds_the_wall_with_shuffled_joints_a_long_tool_and_a_tenth_lost(
    drive, robot, tmp_path
):
    seen = drive("duration=1.2", "plant.axes=6", push=(20, 0, 0), loss=0.1, robot=robot)
    assert seen.status == 0, seen.output
    reach = 1e3 * seen.position[:590, 0]
    assert reach[450:].min() > 58 and reach.max() < 61
    log = pd.read_csv(tmp_path / "run/log.csv")[500:].mean()
    assert log.force_x == pytest.approx(20, abs=0.2)
    assert abs(log.filter(like="force_r")).max() < 0.05
    if not robot:
        assert "limited: position:x" in seen.heard["status"]
        assert "as the controller has them" in seen.output


def test_a_declared_tools_weight_is_no_push_even_at_100_hz(drive):
    robot = {"cycle": 0.01, "weight": 1.5}
    seen = drive("duration=1.4", "plant.tool={mass: 1.5}", push=(0, 4, 0), robot=robot)
    assert seen.status == 0, seen.output
    assert seen.position[125] == pytest.approx([0, 0.02, 0], abs=2e-3)  # once it has settled


def test_it_takes_targets_and_tells_its_pose(drive):
    events = {30: "stiffness", 40: "nonsense", 50: "pose", 60: "wrench"}
    case = {"push": (0, 0, 4), "events": events, "robot": {"frame": "base_link"}}
    seen = drive("duration=1.2", **case)
    assert seen.status == 0 and "A target is ignored" in seen.output, seen.output
    assert seen.position[590] == pytest.approx([0.03, 8 / 400, 4 / 400], abs=2e-3)
    poses = np.array(seen.heard["pose"])
    assert poses[-1] - poses[0] == pytest.approx(seen.position[590], abs=5e-4)


@pytest.mark.parametrize(
    ("event", "status", "words"),
    [
        ("SIGINT", 130, "interrupted"),
        ("SIGKILL", 9, ""),
        ("frozen", 1, "dead, frozen or railed"),
        ("no state", 1, "/joint_states has stopped"),
    ],
)
def test_however_it_ends_the_arm_comes_to_rest(drive, event, status, words):
    seen = drive(events={70: event}, **SIDEWAYS)
    assert seen.status == status and words in seen.output, seen.output
    assert abs(seen.qd[70]).max() > 0.2 and abs(seen.qd[-50:]).max() < 0.005
    assert seen.position[:, 1].max() < seen.position[70, 1] + 0.025


def test_a_wrench_that_stops_is_a_fault_and_a_reset_starts_another_run(drive, tmp_path):
    seen = drive("duration=0.3", events={5: "no wrench"}, robot={"reset": True})
    assert seen.status == 0 and seen.heard["reset"], seen.output
    assert any(x.startswith("fault") and "wrench" in x for x in seen.heard["status"])
    first, second = (
        json.loads((tmp_path / x / "summary.json").read_text()) for x in ("run", "run-2")
    )
    assert "has stopped" in first["error"] and second["error"] is None and second["ticks"] == 300


@pytest.mark.parametrize(
    ("keys", "robot", "words"),
    [
        ([], {"frame": "ft_frame"}, "'ft_frame', is none of"),
        ([], {"cycle": 1 / 30}, "comes at 30 Hz"),
        ([], {"order": sorted(JOINTS)}, "the controller takes elbow_joint"),
        (["ros.joints=null"], {"hurried": True}, "in ros.joints"),
    ],
)
def test_it_refuses_to_start(drive, keys, robot, words):
    seen = drive(*keys, robot=robot)
    assert seen.status == 1 and words in seen.output and not seen.commands, seen.output
