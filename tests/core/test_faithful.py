"""The faithful realizer's targets, with one set of gains, and the parts that it is made of."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from problems import random_problem, seeds
from scipy.optimize import lsq_linear

import bpr
from bpr.baselines.guard import PORT_PRIORITY, TorqueGuard
from bpr.baselines.observer import MomentumObserver
from bpr.baselines.posture import REGULARIZATION
from bpr.core.arm.model import PointModel

GENERATORS = ["impedance", "admittance"]
HARSH = {
    "sensor": {"noise": 0.2, "delay": 0.005},
    "model_error": {"payload": 1, "friction_scale": 2},
}
# The paper's realizer with the options that the baselines have too.
ON_THE_PLAN = {
    "controller": {"kind": "predictive", "inner_loop": "behavior", "fallback": "brake"},
    "controller.solver.name": "daqp",
    "controller.ramp_time": 0.02,
    "controller.braking_time": 0.1,
    "controller.forecast": "trend",
    "controller.weights": {"command": 0, "command_rate": 1e-6, "net_force": 1e-3},
    "controller.weights.discount": 0.5,
    "controller.weights.torque_slack": 3,
    "controller.margin": {"position": 0.001, "speed": 0.03, "torque": 0.2, "torque_rate": 200},
    "controller.default_margin": {"joint_position": 0.01, "joint_speed": 0.06, "reach": 0.0003},
    "observer": {"bandwidth": 250, "bound": 0.3},
}


def direction(seed):
    vector = np.random.default_rng(seed).normal(size=3)
    return vector / np.linalg.norm(vector)


def pushed(vector, generator="impedance", scenario=None, **keys):
    force = {"force": {"vector": list(map(float, vector)), "start": 0.1, "hold": 1.2}}
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    settings = {"generator.kind": generator, "duration": 2.4, **force, **keys}
    result = bpr.run(bpr.load_config("fr3_faithful", settings, scenario=scenario))
    assert result.error is None
    assert result.figures["executed_torque_excess"] == 0
    assert result.figures["peak_torque_rate"] <= 1000
    return result


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(("generator", "newtons"), [("impedance", 8), ("admittance", 5)])
@pytest.mark.parametrize(("world", "allowed"), [({}, 0.03), (HARSH, 0.10)])
def test_with_no_limit_binding_the_port_follows(generator, newtons, world, allowed, seed):
    result = pushed(newtons * direction(seed), generator, limits__position=None, **world)
    assert result.figures["tracking_error"] <= allowed


@pytest.mark.parametrize("towards", [[0, 0, -1], direction(2)])
@pytest.mark.parametrize("generator", GENERATORS)
def test_it_uses_the_box_and_stays_inside(generator, towards):
    figures = pushed(20 * np.array(towards), generator).figures
    assert figures["peak_position"] >= 0.055
    assert figures["position_excess"] == figures["speed_excess"] == figures["limits_broken"] == 0


@pytest.mark.parametrize(("budget", "allowed"), [(33, 1e-4), (31.5, 1e-3), (30, 1e-3)])
def test_a_derated_joint_still_holds_the_wall(budget, allowed):
    result = pushed([0, 0, -20], limits__torque={"joint4": budget})
    assert result.figures["position_excess"] <= allowed and result.figures["peak_position"] > 0.055
    named = result.audit.binding.str.contains("torque:joint4").any()
    assert named == (budget == 30)  # at 31.5 N·m the limit acts, and takes nothing from the port
    usual, peak = 31.25, result.log.tau_4.abs().max()
    assert peak <= budget and peak == pytest.approx(min(budget, usual), abs=0.25)
    assert pushed([0, 0, -20]).log.tau_4.abs().max() > budget


@pytest.mark.parametrize(
    ("limit", "vector", "keys"),
    [
        ("joint_position", [0, 0, -15], {"scenario": "joint_stop"}),
        ("reach", [20, 0, 0], {"scenario": "full_stretch"}),
        ("obstacle", [0, 20, 0], {"limits__obstacles": [{"center": [0, 0.08, 0], "radius": 0.05}]}),
    ],
)
def test_other_limits_act_are_named_and_are_kept(limit, vector, keys):
    result = pushed(vector, "admittance", **keys)
    assert result.figures["limits_broken"] == 0
    assert result.notes[0].lower().startswith(limit.replace("_", " ") + " limit took")
    audit = pushed(vector, **keys).audit
    # A spring holds the port still at 1.4 s, so the limit takes all that is asked for. Only the
    # QP's multipliers make the two agree. It is let go by 2.3 s, when no limit may have a share.
    held, let_go = (audit.iloc[round(t / 0.02)] for t in (1.4, 2.3))
    taken, by_limit = (held[[f"{x}_{axis}" for axis in "xyz"]] for x in ("con", f"con_{limit}"))
    size = np.linalg.norm(taken)
    assert size > 0.3 and np.linalg.norm(by_limit) == pytest.approx(size, rel=0.01)
    assert by_limit.to_numpy() == pytest.approx(taken.to_numpy(), abs=0.05 * size)
    assert let_go.filter(regex="^con_").abs().max() < 0.01 * size


def test_with_twenty_solves_dropped_it_holds_and_then_brakes():
    outages = [{"at": 0.24, "duration": 0.4}]
    result = pushed([0, 0, -20], timing={"outages": outages}, duration=1, **ON_THE_PLAN)
    log = result.log
    assert result.figures["dropped_solves"] == 20 and result.figures["limits_broken"] == 0
    braking = log[log.braking == 1]
    # The last plan, of 0.22 s, is followed for a period and `plan_timeout`.
    assert (braking.t.min(), braking.t.max()) == (0.28, 0.639)
    assert "braked from 0.28 to 0.64 s" in " ".join(result.warnings)
    assert abs(braking.v_z.iloc[0]) > 0.1 and abs(braking.v_z.iloc[-1]) < 1e-3


def test_a_plan_that_is_always_too_old_is_never_applied():
    result = pushed([0, 0, -20], duration=0.6, timing={"latency": 0.1}, **ON_THE_PLAN)
    assert result.log.braking.all() and result.figures["peak_position"] < 1e-3


def test_with_no_reach_limit_the_command_is_bounded_and_the_excess_reported():
    keys = {"limits.reach": None, "duration": 1.1, **ON_THE_PLAN}
    result = pushed([20, 0, 0], "admittance", "full_stretch", **keys)
    assert result.figures["peak_command"] <= 150
    assert result.warnings[0].startswith("Speed limit broken")


@pytest.mark.parametrize("generator", GENERATORS)
def test_at_a_joint_stop_the_port_slides_the_way_that_it_is_pushed(generator):
    """The light wrist gives first, so by inertia alone the stop would seem to slope upwards."""
    result = pushed([0, 0, -15], generator, "joint_stop", duration=1.5, **ON_THE_PLAN)
    assert result.log.p_z.iloc[-1] < -0.06 and result.log.p_x.iloc[-1] > 0.005
    assert result.figures["ideal_distance"] < 0.005


def test_an_own_arm_is_kept_from_full_stretch_by_default(tmp_path):
    arm = (Path(__file__).parents[2] / "examples/robot/push.yaml").as_posix()
    (config := tmp_path / "own.yaml").write_text(f"extends: ['{arm}', controllers/faithful]")
    keys = {"generator.kind": "admittance", "force.vector": [30, 0, 0], "limits.position": None}
    result = bpr.run(bpr.load_config(config, keys | {"force.hold": 2, "duration": 2}))
    assert result.figures["limits_broken"] == 0 and result.audit.binding.str.contains("reach").any()
    assert result.figures["peak_tilt"] < np.radians(15)
    assert abs(result.log.q_3.iloc[-1]) < 0.05  # the elbow is as straight as it gets


def test_the_observer_gives_back_the_momentum_that_its_lag_lost():
    """A unit mass meets an unknown force, and cancels the estimate. It must end at rest."""
    observer, mass, velocity = MomentumObserver(250, np.full(2, 10.0)), PointModel(1), np.zeros(2)
    for _ in range(1000):
        mass.update(np.zeros(2), velocity)
        torque = -observer.update(mass, np.zeros(6), 1e-3)
        observer.applied(torque)
        velocity = velocity + 1e-3 * (torque + 3.0)
    assert torque == pytest.approx(-3.0) and velocity == pytest.approx(0, abs=1e-9)


def planar(*overrides):
    base = ["force={kind: step, vector: [0, 3]}", "duration=1", "plant.tick=0.001"]
    base += ["controller={kind: reactive, period: 0.001}", "limits.command_rate=null"]
    return bpr.run(bpr.load_config("planar_impedance", [*base, *overrides]))


@pytest.mark.parametrize(("bound", "left"), [(1.0, 0.0), (0.05, 2 - 0.05 * 18)])
def test_the_observer_cancels_an_unsensed_force_up_to_its_bound(bound, left):
    """The push of 2 N is hidden from the sensor. What is left of it deflects the spring."""
    hidden = "force.vector=[0, 2]", "sensor.bias=[0, -2]", "duration=2.5"
    rest = planar(*hidden, f"observer.bound={bound}").log.p_y.iloc[-1]
    assert rest == pytest.approx(left / 2.5 * 2 / 45, abs=1e-5)


@settings(max_examples=30)
@given(seeds)
def test_the_guard_makes_the_least_change_that_keeps_torque_and_rate(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    J, limit = problem.model.joints.jacobian, problem.torque
    guard, last = TorqueGuard(limit, np.full(7, 1000.0)), limit * rng.uniform(-1, 1, 7)
    assert guard.allows(last, 1e-3)
    asked = last + rng.normal(0, 3, 7)
    lower, upper = np.maximum(-limit, last - 1), np.minimum(limit, last + 1)
    root = np.linalg.cholesky(J @ J.T + REGULARIZATION * np.eye(len(J)))
    cost = np.vstack([np.eye(7), np.sqrt(PORT_PRIORITY) * np.linalg.solve(root, J)])
    best = lsq_linear(cost, cost @ asked, (lower, upper), method="bvls", tol=1e-14).x
    applied = asked if guard.allows(asked, 1e-3) else guard.nearest(asked, np.eye(7), J)
    assert applied == pytest.approx(best, abs=1e-4)
    assert (lower <= applied).all() and (applied <= upper).all()


def test_the_guard_serves_the_papers_controller_and_shows_in_the_audit():
    keys = ["force.start=0", "duration=0.8", "controller.solver.name=daqp"]
    bare, guarded = (
        bpr.run(bpr.load_config("fr3_torque_limited", [*keys, f"guard={on}"])).figures
        for on in ("false", "true")
    )
    assert bare["executed_torque_excess"] > 0.01 and bare["peak_torque_rate"] > 1000
    assert bare["rmse_guard"] == bare["guard_ticks"] == 0
    assert guarded["executed_torque_excess"] == 0 and guarded["peak_torque_rate"] <= 1000
    assert guarded["rmse_guard"] > 0 and guarded["guard_ticks"] > 0


def test_a_trend_carries_on_a_slope_that_fades_and_is_capped():
    forecast, ahead = bpr.TrendForecast(fade=0.1, most=10), np.array([0, 0.1, 10])
    for slope, gained in ((20, 2), (500, 10)):
        forecast.reset()
        for t in 0.02 * np.arange(40):
            forces = forecast(np.array([slope * t]), t + ahead)
        assert forces[:, 0] - slope * t == pytest.approx(gained * (1 - np.exp(-ahead / 0.1)))


def test_a_perfect_forecast_acts_before_the_push_comes():
    keys = ["force={kind: step, vector: [0, 12], start: 0.5}", "duration=0.5"]
    hold, perfect = (
        bpr.run(bpr.load_config("planar_impedance", [*keys, f"controller.forecast={x}"])).figures
        for x in ("constant", "perfect")
    )
    assert hold["peak_command"] == 0 and perfect["peak_command"] > 0.1
