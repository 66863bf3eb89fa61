"""Each stage of the faithful controller alone, against a closed form or a second solver."""

import math

import numpy as np
import pytest
from scipy import signal

import bpr
from bpr.core.arm.dynamics import ArmModel
from bpr.core.arm.hardware import Hardware
from bpr.core.arm.model import PointModel
from bpr.core.arm.robot import fr3
from bpr.core.estimator import contact
from bpr.core.estimator.force import ForceEstimator
from bpr.core.estimator.joints import JointEstimator, Joints
from bpr.core.estimator.smoothing import Smoother
from bpr.core.estimator.springs import in_series
from bpr.core.faithful import reference
from bpr.core.jit import zeros
from bpr.core.qp import barriers, definition
from bpr.core.qp.realizer import TickRealizer, proxy_of
from bpr.core.qp.table import MotionRows
from bpr.core.servo import torque
from bpr.core.servo.position import PositionServo
from bpr.core.servo.servo import Wiring
from bpr.core.signals import Load, Target

TICK = 1e-3


def wired(mass=2.0):
    """What the stages share, for a mass in the plane that nothing touches."""
    arm = PointModel(mass)
    arm.update(np.zeros(2), np.zeros(2))
    touched, joints = contact.no_contact(), zeros(Joints, 2)
    joints.torque[:] = np.nan
    return arm, Wiring(zeros(Load, 2, force=6), proxy_of(2), arm.now, joints, touched)


def random_realizer(seed):
    """In a random state, often past several limits at once."""
    rng = np.random.default_rng(seed)
    config = ("fr3_faithful", "fr3_six_axes", "ur5e_faithful")[seed % 3]
    keys = {"limits.walls": [{"normal": rng.normal(size=3).tolist(), "distance": 0.03}]}
    law = bpr.build_controller(bpr.load_config(config, keys)).law
    realizer, q0, axes = law.realizer, law.arm.q0, law.arm.axes
    law.arm.update(q0, 0 * q0)
    root = np.random.default_rng(seed).normal(size=(6, seed % 4)) * np.repeat([100, 10], 3)[:, None]
    realizer.stiffness[:] = root @ root.T
    law.arm.update(q0 + rng.normal(0, 0.06, len(q0)), rng.normal(0, 0.4, len(q0)))
    realizer.target.error[:] = rng.normal(0, 0.01, 6)
    realizer.target.twist[:axes] = rng.normal(0, 0.2, axes)
    realizer.target.acceleration[:axes] = rng.normal(0, 5, axes)
    realizer.load.force[:axes] = rng.normal(0, 5, axes)
    realizer.load.torque[:] = law.arm.bias + rng.normal(0, 3, len(q0))
    realizer.load.pushed[:] = rng.normal(0, 1, len(q0))
    realizer.start(0.0)
    realizer.solve(0.0, TICK)
    return realizer


def test_the_kernels_solve_the_qp_that_cvxpy_defines():
    binding = []
    for seed in range(24):
        realizer = random_realizer(seed)
        fast, defined = realizer.asked.free + realizer.qp.x, definition.solve(realizer)
        assert realizer.solved
        assert fast == pytest.approx(defined, abs=1e-4 * abs(defined).max()), seed
        binding.append(np.count_nonzero(realizer.qp.multipliers))
    assert min(binding) <= 1 and max(binding) >= 4


def test_every_limit_gets_rows_even_a_second_of_its_kind():
    law = bpr.build_controller("fr3_faithful").law
    old, limits = law.realizer, [bpr.CommandLimit(150), bpr.CommandLimit(8)]
    realizer = TickRealizer(limits, old._now, old.arm, old.target, old.load, old.proxy)
    old.target.acceleration[:3] = 5.0
    realizer.start(0.0)
    realizer.solve(0.0, TICK)
    assert abs(law.port_force).max() == pytest.approx(8, abs=1e-3)


@pytest.mark.parametrize(("jerk", "braking"), [(1e3, 3.0), (20.0, 50.0), (80.0, 5.0)])
def test_a_barriers_speed_can_be_braked_from_within_its_deceleration_and_jerk(jerk, braking):
    x = np.geomspace(1e-6, 10, 4000)
    v, slope = np.transpose([barriers.approach(at, 0.06, jerk, braking) for at in x])
    assert v[0] / x[0] == pytest.approx(1 / 0.06, rel=1e-3)
    assert slope[1:-1] == pytest.approx(np.gradient(v, x)[1:-1], rel=1e-3)
    deceleration = v * slope
    # With the share s of T³ from `b`, it is 2 b s^(2/3) (1 - s / 2), which is largest at s = 0.8.
    assert deceleration.max() <= 2 * braking * 0.8 ** (2 / 3) * 0.6
    assert (v * np.gradient(deceleration, x)).max() <= 1.1 * jerk


def no_rows():
    none = 0, 2
    return zeros(
        MotionRows, 0, port=(0, 6), joints=none, bounds=none, drift=none, accelerations=none
    )


def free_reference(generator, seconds, force=(0.0, 0.0), start=(0.0, 0.0)):
    """The reference's positions, with a proxy that follows it exactly."""
    _, (load, proxy, _, _, touched) = wired()
    target, rows = zeros(Target, 6), no_rows()
    stage = reference.Reference(target, proxy, load, touched, rows, 0, reference.Settings(0.03, 2))
    load.force[:2], proxy.pose[:2], path = force, start, []
    stage.start(1e-3)
    for t in np.arange(0, seconds, TICK):
        path.append(stage.state.pose[:2].copy())
        stage.ask(generator, t, TICK)
        proxy.moved[:] = TICK * (proxy.twist + TICK / 2 * target.acceleration)
        proxy.twist[:] += TICK * target.acceleration
        proxy.pose[:] += proxy.moved
        stage.advance(TICK)
    return np.arange(0, seconds, TICK), np.array(path)


def test_the_reference_is_the_generators_step_response():
    t, path = free_reference(bpr.Impedance(2, 20, 50), 1.0, force=(0, 1))
    assert path[:, 1] == pytest.approx((1 - (1 + 5 * t) * np.exp(-5 * t)) / 50, abs=1e-7)


def test_the_reference_keeps_an_undamped_springs_energy():
    t, path = free_reference(bpr.Impedance(1, 0, 250), 6.0, start=(0.014, 0))
    assert path[:, 0] == pytest.approx(0.014 * np.cos(math.sqrt(250) * t), abs=3e-5)


def pushed_in_contact(stiffness, force):
    """The first tick of a port at rest, in three axes, with a lag of 40 ms."""
    _, (load, proxy, _, _, touched) = wired()
    rows, settings = no_rows(), reference.Settings(0.03, 3, lag=0.04)
    stage = reference.Reference(zeros(Target, 6), proxy, load, touched, rows, 0, settings)
    touched.stiffness[:3, :3], load.force[:3] = stiffness, force
    stage.start(TICK)
    stage.ask(bpr.Impedance(2, 0, 0), 0.0, TICK)
    return stage.state


@pytest.mark.parametrize("seed", range(5))
def test_a_grasp_gets_mass_along_a_free_way_and_a_wall_does_not(seed):
    rng = np.random.default_rng(seed)
    (u, v, free), k = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.uniform(2e3, 5e4)
    wall = pushed_in_contact(k * np.outer(u, u), free)
    assert wall.rate[:3] == pytest.approx(free / 2, abs=1e-9)
    grasp = pushed_in_contact(k * (np.outer(u, u) + np.outer(v, v)), free)
    assert grasp.rate[:3] == pytest.approx(free / (2 + k * 0.02**2), abs=1e-9)
    assert grasp.request + grasp.damped == pytest.approx(grasp.rate, abs=1e-9)  # the audit's `stab`


def test_a_position_arm_presses_through_its_joints_springs():
    rng = np.random.default_rng(0)
    J, root, joints = rng.normal(size=(6, 7)), rng.normal(size=(6, 6)), rng.uniform(1e3, 1e4, 7)
    K = 1e4 * root @ root.T
    expected = np.linalg.inv(np.linalg.inv(K) + J / joints @ J.T)
    in_series(K, J, joints)()
    assert pytest.approx(expected) == K


def test_the_torque_servo_rejects_a_load_as_its_polynomial_says():
    arm, wiring = wired(mass=2.0)
    gains, none = torque.Gains(40.0, 0.0), np.zeros(2)
    servo = torque.TorqueServo(wiring, torque.Drives(none, none, none + 99, none + 99), gains, TICK)
    p, v, path, dt = np.zeros(2), np.zeros(2), [], 1e-4
    for _ in range(4000):
        arm.update(p, v)
        wiring.joints.velocity[:] = v
        servo.brace(dt)
        a = (wiring.load.torque + np.array([6.0, 0.0])) / 2.0
        p, v = p + dt * v + dt**2 / 2 * a, v + dt * a
        path.append(p[0])
    polynomial = [1, 40, gains.spring * 40**2, gains.integral * 40**3]
    expected = signal.step(([3.0, 0], polynomial), T=dt * np.arange(4001))[1][1:]
    assert path == pytest.approx(expected, abs=0.01 * expected.max())


def test_the_torque_servo_holds_its_integral_on_a_surface():
    (_, wiring), none = wired(), np.zeros(2)
    drives = torque.Drives(none, none, none + 99, none + 99)
    servo, held = torque.TorqueServo(wiring, drives, torque.Gains(40.0, 0.0), TICK), []
    wiring.proxy.q[0] = 1e-3
    for free in np.repeat([1.0, 0.0], 100):
        wiring.contact.free[0] = free
        servo.brace(TICK)
        held.append(servo.steady[0])
    assert held[-1] == held[99] == pytest.approx(2 * 0.04 * 40**3 * 1e-3 * 0.1)


def test_the_posture_feels_friction_more_softly_than_the_motors_make_up_for_it():
    """On a light arm with much friction, the steeper slope makes the spare joint chatter."""
    (_, wiring), none = wired(), np.zeros(2)
    drives = torque.Drives(none + 1, none, none + 99, none + 99)
    wiring.proxy.qd[:] = wiring.joints.velocity[:] = 0.01
    torque.TorqueServo(wiring, drives, torque.Gains(40.0, 0.0), TICK).brace(TICK)
    assert 0 < -wiring.load.pushed[0] <= 0.1 < wiring.load.torque[0] / 2


@pytest.mark.parametrize("command", ["position", "velocity"])
def test_the_position_servo_makes_up_for_the_arms_lag(command):
    arm, wiring = wired()
    servo = PositionServo(wiring, Hardware(command, command_delay=0.006, servo_lag=0.028), TICK)
    lag = signal.cont2discrete(signal.tf2ss([1], [0.014**2, 0.028, 1]), TICK)
    state, sent, goal, errors = np.zeros(2), [0.0] * 6, 0.0, []
    for t in np.arange(0, 1.5, TICK):
        proxy, w = wiring.proxy, 2 * np.pi
        proxy.q[0], proxy.qd[0] = 0.1 * (1 - np.cos(w * t)), 0.1 * w * np.sin(w * t)
        proxy.qdd[0] = 0.1 * w**2 * np.cos(w * t)
        arm.update(np.array([lag[2][0] @ state, 0.0]), np.zeros(2))
        wiring.joints.velocity[0] = lag[2][0][1] * state[0]
        errors.append(proxy.q[0] - arm.q[0])
        servo.brace(TICK)
        sent.append(servo.command()[0])
        goal = sent[-7] if command == "position" else goal + TICK * sent[-7]
        state = lag[0] @ state + lag[1][:, 0] * goal
    plain = 0.1 * 2 * np.pi * 0.034  # the error if it were sent the proxy's own position
    # A position leads to second order in ω (T + δ) = 0.21, and a velocity to first order.
    assert abs(np.array(errors[500:])).max() < (0.05 if command == "position" else 0.1) * plain


def test_the_position_servo_takes_up_a_sag_but_does_not_press_on_a_surface():
    _, wiring = wired()
    servo = PositionServo(wiring, Hardware("position", servo_lag=0.028), TICK)
    wiring.proxy.q[0], sent = 1e-3, []
    for free in np.repeat([1.0, 0.0], 200):
        wiring.contact.free[0] = free
        servo.brace(TICK)
        sent.append(servo.command()[0])
    assert sent[199] > 1.9e-3 and sent[-1] == sent[199]


def test_noise_that_both_sources_of_the_velocity_have_is_smoothed():
    (arm, wiring), rng, errors = wired(), np.random.default_rng(0), []
    estimator = JointEstimator(arm.now, wiring.proxy, 0.0)
    estimator.start()
    for _ in range(2000):
        arm.update(1e-3 * rng.normal(size=2), 0.01 * rng.normal(size=2))
        estimator.update(TICK)
        errors.append(estimator.joints.velocity.copy())
    # A first-order filter of one tick leaves √((1 - 1/e) / (1 + 1/e)) of white noise.
    assert np.std(errors[200:]) == pytest.approx(0.0068, rel=0.1)


def test_a_measured_torque_tells_the_position_servo_of_a_push_on_a_link():
    _, wiring = wired()
    servo = PositionServo(wiring, Hardware("position", servo_lag=0.028), TICK)
    wiring.load.force[:2] = 0.0, 3.0
    wiring.joints.torque[:] = -5.0, -3.0  # against 5 N that no sensor sees, and those 3 N
    for _ in range(1200):
        servo.brace(TICK)
    assert wiring.load.pushed == pytest.approx([5.0, 0.0], abs=1e-3)


@pytest.mark.parametrize(("on_q", "on_qd"), [(0.0, 0.02), (1e-4, 0.0)])
def test_the_velocity_comes_from_the_quieter_source(on_q, on_qd):
    (arm, wiring), rng, errors = wired(), np.random.default_rng(0), []
    estimator = JointEstimator(arm.now, wiring.proxy, 0.0)
    arm.update(np.zeros(2), np.full(2, 0.3))
    estimator.start()
    for t in TICK * np.arange(1, 400):
        arm.update(0.3 * t + on_q * rng.normal(size=2), 0.3 + on_qd * rng.normal(size=2))
        estimator.update(TICK)
        errors.append(estimator.joints.velocity - 0.3)
    assert abs(np.array(errors[200:])).max() < 1e-3


def sensed(hardware, wrenches, arm=None, positions=None):
    arm = arm or wired()[0]
    estimator, found = ForceEstimator(hardware, arm, None), []
    for k, wrench in enumerate(wrenches):
        if positions is not None:
            arm.update(positions[k], 0 * positions[k])
        found.append(estimator.update(wrench.copy(), arm, None, k * TICK, TICK))
    return np.array(found)


def test_a_known_lag_of_the_force_is_undone_and_its_bias_zeroed_despite_a_spike():
    t = TICK * np.arange(300)
    read = np.outer(10 * -np.expm1(-np.maximum(t - 0.1, 0) / 0.042), np.eye(6)[2]) + 4.0
    read[0, 2] = 150.0
    found = sensed(Hardware(force_lag=0.042, force_noise=0.03, zero_force=True), read)
    assert abs(found[:100]).max() == 0
    assert found[120:, 2] == pytest.approx(10, abs=0.2) and read[120, 2] - 4 < 4


def test_most_of_the_links_friction_is_taken_out_of_an_estimate():
    arm, friction = ArmModel(fr3()), np.full(7, 0.4)
    way = np.random.default_rng(1).choice([-1, 1], 7)
    positions = fr3().q0 + 1e-4 * np.outer(np.arange(150), way)
    arm.update(positions[-1], 0 * way)
    read = np.linalg.pinv(arm.spatial_jacobian.T) @ (-friction * way)
    hardware = Hardware(link_friction=friction, force_source="joints")
    found = sensed(hardware, [read] * 150, arm, positions)
    # And a weak direction fades, which is by little in this pose.
    assert np.linalg.norm(found[-1] - 0.3 * read) < 0.05 * np.linalg.norm(read)


@pytest.mark.parametrize("seed", range(4))
def test_a_springs_stiffness_is_found_and_is_forgotten_in_free_motion(seed):
    (arm, wiring), rng = wired(), np.random.default_rng(seed)
    normal = np.array([np.cos(angle := rng.uniform(0, 7)), np.sin(angle)])
    stiffness, smoother = 10 ** rng.uniform(3.3, 5), Smoother(0.0, 2)
    estimator = contact.ContactEstimator(
        smoother.wrench, wiring.joints, wiring.proxy, arm.now, Hardware()
    )
    estimator.start()
    depth, found = -1e-3, []
    for speed in np.repeat([0.02, -0.02], [150, 400]):
        depth += speed * TICK
        wiring.joints.moved[:], wiring.proxy.twist[:2] = speed * TICK * normal, speed * normal
        smoother.wrench.read[:2] = -stiffness * max(depth, 0) * normal + rng.normal(0, 0.05, 2)
        smoother.update(TICK)
        estimator.update(TICK)
        found.append(estimator.contact.stiffness[:2, :2].copy())
    assert found[149] == pytest.approx(stiffness * np.outer(normal, normal), abs=0.3 * stiffness)
    assert normal @ found[-1] @ normal < 0.1 * stiffness + 200
