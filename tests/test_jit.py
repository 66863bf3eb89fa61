"""The compiled kernels' plumbing, against NumPy and MuJoCo."""

import os
import subprocess
import sys
from typing import NamedTuple

import mujoco
import numpy as np
import pytest

import bpr
from bpr.jit import bind, inverse, kernel, product
from bpr.robots.dynamics import ArmModel
from bpr.robots.robot import fr3


class Affine(NamedTuple):
    A: np.ndarray
    offset: float
    out: np.ndarray


@kernel
def _row_sums(state, scale):
    for i in range(len(state.A)):
        state.out[i] = scale * state.A[i].sum() + state.offset
    return state.A.shape[1]


def test_a_bound_kernel_reads_and_writes_the_callers_own_arrays():
    state = Affine(np.zeros((2, 5)), 0.5, np.zeros(2))
    row_sums = bind(_row_sums, state)
    state.A[:] = np.random.default_rng(0).normal(size=(2, 5))
    assert row_sums(3.0) == 5
    assert state.out == pytest.approx(3 * state.A.sum(axis=1) + 0.5)


@pytest.mark.parametrize("A", [np.zeros((5, 2)).T, np.zeros((2, 5), int), np.zeros((2, 5, 1))])
def test_an_array_that_a_kernel_would_misread_is_refused(A):
    with pytest.raises(TypeError, match="contiguous"):
        bind(_row_sums, Affine(A, 0.0, np.zeros(2)))


def test_the_kernels_algebra_is_numpys():
    A = np.random.default_rng(1).normal(size=(7, 7))
    assert product(A, A[:, :3].copy()) == pytest.approx(A @ A[:, :3])
    assert inverse(A @ A.T, 0.1) == pytest.approx(np.linalg.inv(A @ A.T + 0.1 * np.eye(7)))


def test_the_ports_jacobian_and_its_rate_are_mujocos():
    robot, rng = fr3(), np.random.default_rng(2)
    arm, model = ArmModel(robot), mujoco.MjModel.from_xml_string(robot.xml)
    data, site = mujoco.MjData(model), model.site("port").id
    for _ in range(5):
        data.qpos, data.qvel = arm.q0 + rng.uniform(-1, 1, 7), rng.normal(size=7)
        mujoco.mj_forward(model, data)
        J, rate = np.zeros((2, 6, 7))
        mujoco.mj_jacSite(model, data, J[:3], J[3:], site)
        place, body = data.site_xpos[site], model.site_bodyid[site]
        mujoco.mj_jacDot(model, data, rate[:3], rate[3:], place, body)
        arm.update(data.qpos, data.qvel)
        assert arm.spatial_jacobian == pytest.approx(J, abs=1e-12)
        assert arm.bias_acceleration == pytest.approx(rate @ data.qvel, abs=1e-10)


def test_uncompiled_kernels_give_the_same_run():
    force = {"kind": "step", "vector": [0, 10, -40], "start": 0.05, "ramp": 0.02}
    keys = {"force": force, "duration": 0.12, "limits.position": 0.003}
    code = f"import bpr; print(bpr.run(bpr.load_config('fr3_faithful', {keys})).trace.ticks"
    plain = subprocess.run(
        [sys.executable, "-c", code + ".position[-1, 2])"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    compiled = bpr.run(bpr.load_config("fr3_faithful", keys)).trace.ticks.position[-1, 2]
    assert float(plain.stdout) == pytest.approx(compiled, rel=1e-6)


def test_nothing_is_compiled_or_loaded_inside_the_loop():
    """In a process of its own, where no other test has done either."""
    code = """
import bpr
from numba.core import event
from bpr.config.build import build_simulation
from bpr.simulation.loop import simulate
keys = {"limits.torque.joint4": 31.5, "force.start": 0, "duration": 0.6}
simulation = build_simulation(bpr.load_config("fr3_faithful", keys))
with event.install_recorder("numba:compiler_lock") as recorder:
    simulate(*simulation)
print(len(recorder.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0"
