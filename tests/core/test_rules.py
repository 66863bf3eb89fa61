"""Each rule of the faithful controller, with a case that has a fault without it."""

from pathlib import Path

import numpy as np
import pytest

import bpr
from benchmarks.limits import load, step
from bpr.core.estimator.contact import Settings as Estimator
from bpr.core.estimator.smoothing import Settings as Smoothing
from bpr.core.faithful.stability import Settings as Stability
from bpr.core.qp.barriers import Rates
from bpr.core.qp.problem import Weights
from bpr.core.servo import position, torque
from bpr.studies.bench.drawn.cases import case_config

SEED, SENSOR, ESTIMATE, UR = 4242, "franka_sensor", "franka_estimate", "ur5e"
WORST = Path(__file__).parents[1] / "data" / "worst"  # as `bpr falsify` found them


def turn_off(monkeypatch, settings, name, value):
    defaults = settings._field_defaults | {name: value}
    monkeypatch.setattr(settings.__new__, "__defaults__", tuple(defaults.values()))


@pytest.mark.parametrize(
    ("settings", "name", "off", "case", "fault"),
    [
        (Estimator, "slip", 1e-6, ("flat_press", 10, UR), "off"),
        (Estimator, "free_noises", 0.0, ("guiding", 6, UR), "place"),
        (Estimator, "stiffest", 1e12, ("slide", 6, ESTIMATE), "rings"),
        (Estimator, "long_window", 0.01, ("flat_press", 3, ESTIMATE), "rings"),
        (Estimator, "slowest", 1e3, ("drawer", 1, UR), "rings"),
        (Estimator, "slowest", 1e-5, ("press", 5, UR), "rings"),
        (Estimator, "wear", 1e9, ("teach", 4, UR), "rings"),
        (Estimator, "blow", 1e9, ("press", 2, UR), "rings"),
        (Estimator, "smoothing", 0.0, ("press", 4, ESTIMATE), "place"),
        (Smoothing, "time", 1e-6, ("lean", 3, ESTIMATE), "buzzes"),
        (Smoothing, "band", 1e9, ("corner", 7, SENSOR), "off"),
        (Stability, "inertia", 0.0, ("press", 5, UR), "rings"),
        (Stability, "gentle", 1e9, ("slide", 9, UR), "off"),
        (Stability, "gentle", 1e-9, ("drawer", 7, UR), "place"),
        (Weights, "curvature", 0.0, ("far_target", 2, SENSOR), "buzzes"),
        (Weights, "behind", 1e3, ("links", 21, SENSOR), "place"),
        (Weights, "null", 1e-9, ("links", 28, SENSOR), "stuck"),
        (Rates, "caution", 0.0, ("far_target", 21, UR), "limit"),
        (torque.Gains, "pressing", 0.0, ("slide", 6, ESTIMATE), "rings"),
        (torque.Gains, "creep", 1e9, ("flat_press", 5, ESTIMATE), "rings"),
        (torque.Gains, "integral", 0.0, ("payload", 7, SENSOR), "off"),
        (position.Gains, "resonance", 1e-9, ("slide", 3, UR), "rings"),
        (position.Gains, "resting", 1e9, ("far_target", 17, UR), "limit"),
    ],
)
def test_a_rule_is_needed(monkeypatch, settings, name, off, case, fault):
    config = case_config(SEED, *case)
    assert fault not in bpr.run(config).faults
    turn_off(monkeypatch, settings, name, off)
    assert fault in bpr.run(config).faults


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        pytest.param(("flat_press", 6, SENSOR), "off", id="an approach disproves no surface"),
        pytest.param(("press", 8, UR), "rings", id="an error into a surface is dropped"),
        pytest.param(("flat_press", 3, UR), "force", id="sliding adds no stiffness without bound"),
        pytest.param(("slide", 3, SENSOR), "rings", id="the proxy must press too"),
        pytest.param(("guiding", 1, UR), "place", id="a shrinking force is no first touch"),
        pytest.param(("door", 23, UR), "peak", id="a ring is no blow"),
        pytest.param(("drawer", 7, UR), "rings", id="what is dragged gets mass"),
        pytest.param(("stream", 2, UR), "peak", id="that mass is not pushed into a surface"),
        pytest.param(("filtered", 11, UR), "limit", id="a late force drops a stiffness slowly"),
        pytest.param(("far_target", 12, UR), "limit", id="an arm that trails will catch up"),
        pytest.param(("clamping", 47, ESTIMATE), "limit", id="the force that is still to come"),
        pytest.param(("flat_press", 35, SENSOR), "limit", id="barriers within the rates"),
        pytest.param(("far_target", 2, UR), "limit", id="the springs wind up slowly"),
    ],
)
def test_a_rule_with_no_constant_does_its_job(case, fault):
    assert fault not in bpr.run(case_config(SEED, *case)).faults


@pytest.mark.parametrize(("family", "number"), [("press", 246), ("slide", 180), ("wipe", 145)])
def test_a_position_arm_keeps_its_torque_in_an_impact(family, number):
    config = case_config(77, family, number, UR).model_copy(update={"duration": 0.5})
    assert not bpr.run(config).verdict.broken


def test_a_position_arm_must_brake_at_once_in_an_impact(monkeypatch):
    turn_off(monkeypatch, Rates, "touching", 1.0)
    config = case_config(77, "press", 246, UR).model_copy(update={"duration": 0.5})
    assert "torque" in bpr.run(config).verdict.broken


def test_an_obstacle_that_the_shoulder_cannot_avoid_does_not_throw_the_arm():
    assert bpr.run(WORST / "obstacle_at_the_shoulder.yaml").verdict.broken == ["link"]


def test_a_glancing_blow_under_a_push_is_no_fault_of_the_sensor():
    assert bpr.run(WORST / "glancing_blow.yaml").error is None


def test_a_position_arm_that_brakes_hard_is_not_taken_for_a_held_one():
    config = case_config(539889, "guide", 23, UR).model_copy(update={"duration": 16.5})
    assert bpr.run(config).error is None


def test_a_force_over_its_limit_is_let_off_though_the_joints_stick(monkeypatch):
    config = case_config(SEED, "clamping", 5, ESTIMATE)

    def over():
        force = np.linalg.norm(bpr.run(config).trace.ticks.force[800:1100], axis=1)
        return force.mean() / config.limits.force - 1

    assert over() < 0.02
    turn_off(monkeypatch, Estimator, "sure", 1.0)
    assert over() > 0.03


def test_a_limit_does_not_turn_the_port_into_a_grasp(monkeypatch):
    config = case_config(SEED, "drawer", 22, UR)
    assert bpr.run(config).figures["end_force_error"] < 30
    turn_off(monkeypatch, Weights, "pressing", 0.0)
    assert bpr.run(config).figures["end_force_error"] > 100


def test_an_oblique_landing_on_a_position_arm_does_not_bounce_ever_harder():
    result = bpr.run(WORST / "oblique_landing.yaml")
    assert result.error is None and not result.verdict.broken


def test_a_turn_that_the_wrist_cannot_make_does_not_move_the_port():
    law = {"kind": "impedance", "mass": 3, "damping": 90, "stiffness": 700}
    law["equilibrium"] = step(np.array([0, 0, 0, 0, 2.2, 0]), 1.5)
    keys = {"plant.axes": 6, "generator": law, "duration": 2.5}
    result = bpr.run(load("franka_sensor", np.random.default_rng(0), keys))
    assert result.audit.binding.str.contains("joint_position").any()
    assert np.linalg.norm(result.trace.ticks.position[:, :3], axis=1).max() < 0.008


def test_noise_behind_a_tools_filter_is_seldom_taken_for_a_surface():
    law = {"kind": "impedance", "mass": 2, "damping": 15, "stiffness": 0}
    tool = {"mass": 1.5, "center": [0, 0, 0.06], "inertia": 0.004}
    keys = {"plant.axes": 6, "plant.tool": tool, "generator": law, "force": None, "duration": 2}
    runs = (bpr.run(bpr.load_config("ur5e_faithful", keys | {"seed": x})) for x in range(4))
    assert np.median([np.linalg.norm(x.trace.ticks.damped[:, :3], axis=1) for x in runs]) < 0.01


def test_a_firm_grip_on_a_light_port_does_not_ring():
    law = {"kind": "impedance", "mass": 2, "damping": 18, "stiffness": 0}
    hand = {"kind": "human_arm", "stiffness": 2800, "damping": 15}
    keys = {"generator": law, "contact": hand | {"target": step(np.array([0, 0.06, 0.06]), 1.2)}}
    result = bpr.run(load("ur5e", np.random.default_rng(0), keys | {"duration": 2.5}))
    assert not {"rings", "swings"} & set(result.faults)
