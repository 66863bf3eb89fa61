"""The proxy loop: the faults that it is there to prevent, and its parts against closed forms."""

import numpy as np
import pytest

import bpr
from benchmarks import faithful as trials
from bpr.core.arm.dynamics import ArmModel
from bpr.core.arm.robot import fr3
from bpr.core.qp import barriers
from bpr.studies.bench.drawn.cases import case_config

ARMS = ["fr3_faithful", "fr3_realistic"]


def run(keys, arm="fr3_faithful"):
    result = bpr.run(bpr.load_config(arm, keys))
    assert result.error is None and result.figures["fallbacks"] == 0
    return result


def step(vector, ramp=0.2):
    return {"kind": "step", "vector": vector, "start": 0.05, "ramp": ramp}


@pytest.mark.parametrize("arm", ARMS)
def test_under_a_hard_lean_it_rests_at_the_wall_less_its_margin(arm):
    result = run({"force": step([40, 0, 0]), "duration": 1.4}, arm)
    assert not result.warnings and not result.faults
    assert result.log.p_x.iloc[-1] == pytest.approx(0.059, abs=1e-4)


@pytest.mark.parametrize("arm", ARMS)
def test_on_a_stiff_surface_it_rests_at_the_springs_force_and_says_what_it_added(arm):
    surface = {"kind": "surface", "normal": [0, 0, -1], "distance": 0.01, "stiffness": 2e4}
    keys = {"force": None, "contact": surface | {"damping": 50}, "duration": 1.8}
    keys["generator"] = {"damping": 40, "equilibrium": step([0, 0, -0.05], 0.8)}
    result = run(keys, arm)
    in_series = 0.04 / (1 / 200 + 1 / 2e4)
    assert result.log.force_z[-400:].to_numpy() == pytest.approx(in_series, abs=0.25)
    assert result.figures["peak_contact_force"] < 1.3 * result.figures["ideal_peak_contact_force"]
    assert result.figures["passivity_violation"] < 0.01
    assert result.figures["rmse_stab"] > 0
    assert "added damping" in " ".join(result.notes)


def test_it_finds_the_stiffness_and_the_normal_of_a_slope():
    from bpr.config.build import build_simulation
    from bpr.sim.loop import simulate

    normal = np.array([0.48, -0.6, -0.64])
    surface = {"kind": "surface", "normal": normal.tolist(), "distance": 0.005, "stiffness": 3e4}
    keys = {"contact": surface | {"damping": 15}, "force": step((20 * normal).tolist(), 0.05)}
    task, plant, controller = build_simulation(
        bpr.load_config("fr3_faithful", keys | {"duration": 0.7})
    )
    simulate(task, plant, controller)
    values, vectors = np.linalg.eigh(controller.law.estimator.contact.stiffness)
    assert 1.5e4 < values[-1] < 6e4 and values[0] > -1e-6
    assert abs(vectors[:3, -1] @ normal) > np.cos(0.05)


# These end well, but stray from the ideal port on the way.
STRAYS = {("slide", 66), ("payload", 2), ("far_target", 7)}


@pytest.mark.parametrize(
    ("family", "number", "arm"),
    [
        pytest.param("press", 33, "ideal", id="an impact leaves no offset along the surface"),
        pytest.param("press", 73, "ideal", id="a swing of 30 microns is damped"),
        pytest.param("press", 77, "ideal", id="the approach does not disprove the surface"),
        pytest.param("slide", 66, "realistic", id="the rate limits sustain no swing"),
        pytest.param("slide", 21, "ideal", id="a glancing touch does not lock the port"),
        pytest.param("flat_press", 21, "realistic", id="friction's lag sustains no swing"),
        pytest.param("turning", 10, "ideal", id="a lead is made up about the right axis"),
        pytest.param("payload", 2, "realistic", id="a push that ends in noise is no surface"),
    ],
)
def test_a_hard_case_of_each_kind_is_clean(family, number, arm):
    flaws = ["plant.drive={delay: 0.001, bandwidth: 100}"]
    flaws += ["sensor={encoder_velocity_noise: 3e-3, noise: 0.05, delay: 0.002}"]
    result = bpr.run(case_config(20261223, family, number, overrides=flaws * (arm == "realistic")))
    assert result.faults in ([], ["off"] * ((family, number) in STRAYS))


@pytest.mark.parametrize(
    ("seed", "family", "number", "arm"),
    [
        pytest.param(501, "press", 6, "franka_estimate", id="the pressing integral does not ring"),
        pytest.param(502, "self_collision", 6, "ur5e", id="a hand on a link's limit is calm"),
        pytest.param(501, "self_collision", 11, "franka_sensor", id="posture yields to the port"),
        pytest.param(501, "far_target", 7, "ur5e", id="springs overshoot no speed limit"),
    ],
)
def test_a_hard_case_on_a_measured_arm_is_clean(seed, family, number, arm):
    result = bpr.run(case_config(seed, family, number, arm))
    assert result.faults in ([], ["off"] * ((family, number) in STRAYS))


def test_an_impact_at_a_torque_limit_does_not_throw_a_position_arm_off_the_surface():
    velocities = ["nominal.command=velocity"]
    result = bpr.run(case_config(503, "slide", 2, "position_servo", overrides=velocities))
    assert set(result.verdict.broken) <= {"torque"} and result.figures["end_distance"] < 1e-3


def test_a_held_tool_that_leaves_the_elbow_straight_is_named_as_the_reach_limit():
    """The ideal port's arm gets 0.16 m farther, by a tilt that the controller may not have."""
    result = bpr.run(case_config(20261223, "far_target", 46, "ideal"))
    assert result.audit.binding.iloc[-1] == "reach:singularity"
    assert result.figures["peak_tilt"] < np.radians(15) and result.figures["limits_broken"] == 0
    last = result.audit.iloc[-1]
    assert last.con_reach_x == pytest.approx(last.residual_x, rel=0.01)


@pytest.mark.parametrize("mass", [1, 30])
def test_a_heavy_tool_rests_on_a_stiff_surface(mass):
    surface = {"kind": "surface", "normal": [0, 0, -1], "distance": 0.005, "stiffness": 5e4}
    keys = {"contact": surface | {"damping": 100}, "force": step([0, 0, -15]), "duration": 1.4}
    keys["generator"] = {"mass": mass, "damping": 2 * (600 * mass) ** 0.5, "stiffness": 0}
    result = run(keys | {"plant.tool": {"mass": 2, "center": [0.04, 0, 0.08]}}, "fr3_realistic")
    assert result.trace.contact_force()[-400:, 2] == pytest.approx(15, abs=0.5)


def test_a_shove_is_not_taken_for_a_surface():
    force = {"vector": [0, 15, 0], "start": 0.05, "ramp": 0.05, "hold": 0.05}
    generator = {"mass": 8, "damping": 60, "stiffness": 0}
    result = run({"force": force, "generator": generator, "duration": 0.8})
    assert result.figures["rmse_stab"] == 0 and result.figures["tracking_error"] < 0.01


def test_a_target_out_of_reach_is_rested_at_with_every_limit_kept():
    keys = {"plant.q0": [0, 0.49, 0, -1.14, 0, 2.22, 0.785], "limits.position": None}
    keys |= {"force": None, "generator.equilibrium": step([0.3, 0, 0], 0.5), "duration": 2.2}
    result = run(keys)
    assert result.figures["limits_broken"] == 0 and "reach" in result.audit.binding.iloc[-1]
    assert np.ptp(result.trace.ticks.position[-400:], axis=0).max() < 5e-4


def test_on_a_tight_budget_the_arm_stops_and_does_not_sag():
    keys = {"limits.torque.joint2": 35, "limits.position": None, "generator.kind": "admittance"}
    result = run(keys | {"force": step([25, 0, 0]), "duration": 2.4})
    assert result.figures["limits_broken"] == 0 and result.notes[0].startswith("Torque limit took")
    assert result.log.p_x.iloc[-1] > 0.25 and result.log.p_z.min() > -0.06


def test_an_arm_too_heavy_for_its_command_limit_does_not_run_away_at_full_stretch(tmp_path):
    def link(name, axis, length, inner):
        joint = f'<joint name="{name}" axis="{axis}" armature="7" actuatorfrcrange="-160 160"/>'
        shape = f'<geom type="box" size=".04 .04 {length / 2}" pos="0 0 {length / 2}" mass="3"/>'
        return f'{joint}{shape}<body pos="0 0 {length}">{inner}</body>'

    forearm = link("elbow", "0 1 0", 0.32, '<site name="port"/>')
    arm = link("waist", "0 0 1", 0.1, link("shoulder", "0 1 0", 0.34, forearm))
    (tmp_path / "a.xml").write_text(f"<mujoco><worldbody><body>{arm}</body></worldbody></mujoco>")
    plant = "plant: {kind: mujoco, model: a.xml, q0: [0, 0.5, 1.4]}"
    (tmp_path / "a.yaml").write_text(f"extends: [controllers/faithful]\n{plant}")
    keys = {"generator.kind": "admittance", "limits.position": None, "duration": 1.8}
    keys |= {"limits.command": 150, "limits.command_rate": 2000}
    result = bpr.run(bpr.load_config(tmp_path / "a.yaml", keys | {"force": step([110, -20, -14])}))
    assert "Reach limit broken" in " ".join(result.warnings)
    assert result.figures["peak_speed"] < 0.5 and result.figures["executed_torque_excess"] == 0


def test_a_payload_held_sideways_does_not_fall():
    keys = {"plant.q0": [0, 0.3, 0, -1.6, 0, 3.4, 0.785], "model_error.payload": 3}
    result = run(keys | {"force": None, "generator.kind": "admittance", "duration": 0.8})
    assert result.figures["peak_position"] < 0.005 and not result.warnings


def test_late_and_lost_plans_do_not_rock_the_port():
    keys = {"generator": {"mass": 0.9, "damping": 50, "stiffness": 0}, "duration": 1.6}
    keys |= {"timing": {"latency": 0.008, "drop_probability": 0.3}, "force": step([-8, 34, 25])}
    result = run(keys)
    assert not result.faults


@pytest.mark.parametrize(("trial", "column"), [(trials.elbow, 0), (trials.rest, 1)])
def test_the_elbow_yields_and_noise_leaves_half_of_the_torque_rate(trial, column):
    for what, value, targets in trial(ARMS[column], np.random.default_rng(7)):
        assert value <= targets[column], what


def test_on_the_planar_mass_it_meets_the_closed_form():
    keys = {"plant.tick": 0.001, "controller.kind": "faithful", "force": step([0, 1], 0)}
    keys |= {"generator": {"mass": 2, "damping": 20, "stiffness": 50}, "duration": 1}
    log = run(keys | {"limits.command_rate": None}, "planar_impedance").log
    t = np.maximum(log.t - 0.05, 0)
    assert log.p_y.to_numpy() == pytest.approx((1 - (1 + 5 * t) * np.exp(-5 * t)) / 50, abs=2e-5)


def test_gravitys_slope_is_that_of_central_differences():
    arm, rng = ArmModel(fr3()), np.random.default_rng(0)
    q = arm.q0 + rng.uniform(-0.4, 0.4, 7)

    def gravity(at):
        arm.update(at, np.zeros(7))
        return arm.gravity()

    slopes = np.transpose([gravity(q + h) - gravity(q - h) for h in 1e-5 * np.eye(7)]) / 2e-5
    here = gravity(q)
    assert np.array([arm.gravity_slope(j) for j in range(7)]) == pytest.approx(slopes, abs=1e-3)
    assert arm.gravity() == pytest.approx(here)


def test_a_barriers_speed_can_be_braked_from():
    """Following `v = gain x` takes the deceleration `v dv/dx`, which must stay under `most`."""
    x = np.geomspace(1e-6, 10, 200)
    v = np.array([at * barriers.gain(at, 12.0, 3.0) for at in x])
    assert v[0] / x[0] == pytest.approx(12, rel=1e-3)
    braking = np.diff(v**2) / np.diff(x) / 2
    assert braking.max() == pytest.approx(3) and braking[x[:-1] > 3 / 12**2] == pytest.approx(3)
