"""Random problems, and the method's QP written out from its equations, as the reference."""

import warnings
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

import bpr

seeds = st.integers(0, 2**32 - 1)


@dataclass
class Problem:
    generator: bpr.Generator
    state: bpr.State
    model: bpr.LocalModel
    force: np.ndarray
    previous: np.ndarray
    weights: bpr.Weights
    steps: int
    position: float
    speed: float
    command: float
    rate: float
    torque: np.ndarray
    dt: float = 0.02

    def limits(self):
        return [
            bpr.PositionLimit(self.position),
            bpr.SpeedLimit(self.speed),
            bpr.CommandLimit(self.command),
            bpr.CommandRateLimit(self.rate),
            bpr.TorqueLimit(self.torque),
        ]

    def realizer(self, solver="daqp", limits=None, **options):
        limits = self.limits() if limits is None else limits
        horizon = bpr.Horizon(self.steps, self.dt)
        return bpr.PredictiveRealizer(
            self.generator, limits, horizon, self.weights, bpr.Solver(solver, **options)
        )

    def step(self, realizer):
        realizer.previous_command = self.previous
        return realizer.step(self.state, self.model, self.force)

    def changed(self, **values):
        return replace(self, **values)

    def acceleration(self, command):
        return self.model.inverse_inertia @ (command + self.force) + self.model.drift

    def reference(self, constrained=True):
        """The optimal commands, or None. States are variables here, and no slack is scaled."""
        N, n, w, dt, joints = self.steps, len(self.force), self.weights, self.dt, self.model.joints
        C, G = self.generator.gains(n)
        u, p, v = cp.Variable((N, n)), cp.Variable((N + 1, n)), cp.Variable((N + 1, n))
        every = np.ones((N, 1))
        a = (u + every * self.force) @ self.model.inverse_inertia.T + every * self.model.drift
        desired = cp.hstack([p[:-1], v[:-1]]) @ C.T + every * (G @ self.force)
        change = cp.diff(cp.vstack([self.previous[None], u]), axis=0)
        arc = np.diag([1, 1, 1, w.lever, w.lever, w.lever][:n])  # the last three of six are turns
        at_lever = np.linalg.inv(arc)
        cost = w.realization * cp.sum_squares((a - desired) @ arc)
        cost += w.command * cp.sum_squares(u @ at_lever)
        cost += w.command_rate * cp.sum_squares(change @ at_lever)
        rules = [p[0] == self.state.position, v[0] == self.state.velocity]
        rules += [p[1:] == p[:-1] + dt * v[:-1] + dt**2 / 2 * a, v[1:] == v[:-1] + dt * a]
        if constrained:
            sp = sv = 0
            if w.slack is not None:
                sp, sv = cp.Variable((N, 1), nonneg=True), cp.Variable((N, 1), nonneg=True)
                cost += w.slack * (cp.sum_squares(sp) + cp.sum_squares(sv))
            torque = every * joints.base_torque + u @ joints.jacobian
            rules += [cp.abs(p[1:, :3]) <= self.position + sp, cp.abs(v[1:, :3]) <= self.speed + sv]
            rules += [cp.abs(u[:, :3]) <= self.command, cp.abs(change[:, :3]) <= self.rate * dt]
            rules += [cp.abs(torque) <= every * self.torque]
        problem = cp.Problem(cp.Minimize(cost), rules)
        with warnings.catch_warnings(action="ignore"):  # it may stop just short of 1e-11
            problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
        return None if "infeasible" in problem.status else u.value


def random_generator(rng, n):
    if rng.random() < 0.5:
        return bpr.Impedance(rng.uniform(1, 4, n), rng.uniform(5, 40, n), rng.uniform(0, 300, n))
    return bpr.Admittance(rng.uniform(0.1, 0.5, n), rng.uniform(0.005, 0.04, n))


def random_problem(seed, hard=None):
    """Of one to six axes, with limits near enough that some usually bind."""
    rng = np.random.default_rng(seed)
    n, joints = rng.choice([1, 2, 3, 3, 6]), 7
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
    L = turn @ np.diag(rng.uniform(0.08, 0.6, n)) @ turn.T
    J, zero = rng.uniform(-0.5, 0.5, (n, joints)), np.zeros(joints)
    base = rng.uniform(-10, 10, joints)
    hard = rng.random() < 0.3 if hard is None else hard
    force = rng.uniform(-15, 15, n)
    return Problem(
        generator=random_generator(rng, n),
        state=bpr.State(rng.uniform(-0.05, 0.05, n), rng.uniform(-0.15, 0.15, n)),
        model=bpr.LocalModel(
            L, rng.normal(0, 0.2, n), bpr.JointModel(zero, zero, J, np.eye(joints), base, base)
        ),
        force=force,
        previous=-force * rng.uniform(0, 1),
        weights=bpr.Weights(
            rng.uniform(0.5, 2), 10 ** rng.uniform(-4, -2), 1e-4, None if hard else 1e8
        ),
        steps=int(rng.integers(2, 12)),
        position=0.06,
        speed=rng.uniform(0.16, 0.4),
        command=rng.uniform(20, 60),
        rate=rng.uniform(500, 2000),
        torque=abs(base) + abs(force @ J) + rng.uniform(2, 15, joints),
    )
