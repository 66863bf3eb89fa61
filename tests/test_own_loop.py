"""`build_controller` in a loop that is not ours."""

import re
import runpy
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from test_sweep import invoke

import bpr
from bpr.robots.robot import fr3

EXAMPLE = Path(__file__).parents[1] / "examples" / "mujoco_loop.py"
CONTROLLERS = ["faithful", "predictive", "cartesian_impedance", "position_admittance"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wandering(count, start=0.0):
    """Readings of an arm that sways under a rising push."""
    sway = np.linspace(0.02, -0.03, 7)
    return [
        bpr.Reading(
            start + t,
            fr3().q0 + sway * (1 - np.cos(9 * t)),
            sway * 9 * np.sin(9 * t),
            t * np.array([40.0, 0, -200, 0, 0, 0]),
        )
        for t in 1e-3 * np.arange(count)
    ]


def controller_of(name):
    Path("run.yaml").write_text(f"extends: [fr3_all_limits, controllers/{name}]")
    return bpr.build_controller("run.yaml")


def test_a_plain_mujoco_loop_moves_as_a_run_does():
    path = runpy.run_path(str(EXAMPLE))["simulate"](seconds=4.2)
    log = bpr.run(bpr.load_config("fr3_faithful", ["duration=4.2"])).log
    assert np.linalg.norm(path - log[["p_x", "p_y", "p_z"]], axis=1).max() < 0.3e-3
    assert path[:, 2].min() < -0.058


def test_the_wall_holds_with_half_of_the_readings_lost():
    path = runpy.run_path(str(EXAMPLE))["simulate"](seconds=3.2, lost=10)
    assert path[:, 2].min() > -0.061
    assert path[2500:, 2].max() < -0.058


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_bad_reading_is_refused_and_changes_nothing(name):
    clean, upset = controller_of(name), controller_of(name)
    for k, reading in enumerate(wandering(45)):
        faulty = [
            replace(reading, time=np.nan),
            replace(reading, time=np.inf),
            replace(reading, q=np.r_[reading.q[:6], np.nan]),
            replace(reading, qd=np.full(7, -np.inf)),
            replace(reading, wrench=[0, 0, 0, 0, 0, np.nan]),
            replace(reading, q=reading.q[:6]),
            replace(reading, wrench=[0, 0, 0]),
            *([replace(reading, time=-1.0)] if k else []),
        ]
        for bad in faulty:
            with pytest.raises(ValueError, match="reading"):
                upset.step(bad)
        assert upset.step(reading).tolist() == clean.step(reading).tolist()


@pytest.mark.parametrize("name", CONTROLLERS)
def test_neither_the_clocks_origin_nor_reused_buffers_matter(name):
    plain, other = controller_of(name), controller_of(name)
    buffer = bpr.Reading(0.0, np.zeros(7), np.zeros(7), np.zeros(6))
    for reading, late in zip(wandering(45), wandering(45, start=1.7e9), strict=True):
        buffer.time, buffer.q[:], buffer.qd[:] = late.time, late.q, late.qd
        buffer.wrench[:] = late.wrench
        torque = plain.step(reading)
        for _ in range(2):  # a reading that comes twice gets the same answer
            assert_allclose(answer := other.step(buffer), torque, atol=1e-6)
            answer[:] = 0


@pytest.mark.parametrize("name", CONTROLLERS)
def test_the_first_reading_is_the_start(name):
    controller, q = controller_of(name), fr3().q0 + 0.3
    for t in 1e-3 * np.arange(30):
        torque = controller.step(bpr.Reading(t, q, np.zeros(7), np.zeros(6)))
    assert_allclose(torque, controller.arm.gravity(), atol=0.01)


@pytest.mark.parametrize("name", ["faithful", "cbf", "position_admittance"])
def test_uneven_readings_give_the_requested_motion(name):
    """A mass of our own, served every 0.2 to 4 ms, against the spring's step response."""
    gains = "generator={mass: 2, damping: 40, stiffness: 200}"  # critically damped at 10 rad/s
    Path("run.yaml").write_text(f"extends: [planar_impedance, controllers/{name}]")
    controller = bpr.build_controller(bpr.load_config("run.yaml", [gains, "plant.tick=0.001"]))
    t, p, v, push = 0.0, np.zeros(2), np.zeros(2), np.array([0, 4.0, 0, 0, 0, 0])
    for dt in np.random.default_rng(3).uniform(2e-4, 4e-3, 400):
        a = (controller.step(bpr.Reading(t, p, v, push)) + push[:2]) / 2.5
        t, p, v = t + dt, p + dt * v + dt**2 / 2 * a, v + dt * a
        assert p[1] == pytest.approx(0.02 * (1 - (1 + 10 * t) * np.exp(-10 * t)), abs=5e-4)


def test_the_walk_through_works():
    text = (EXAMPLE.parents[1] / "docs" / "walkthrough.md").read_text("utf-8")
    plugin, loop = re.findall(r"```python\n(.*?)```", text, re.S)
    Path("spring.py").write_text(plugin, "utf-8")
    for arguments in re.findall(r"^bpr run (.*)", text, re.M):
        assert invoke("check", *shlex.split(arguments, comments=True)).exit_code == 0
    exec(loop, names := {})
    assert -0.05 < names["controller"].arm.position[2] < -0.035
