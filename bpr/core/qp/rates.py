"""Keeps the limits on the rates of `[τ; u]`, after the QP has been solved.

The whole step from the last effort is scaled alike, so that the acceleration keeps its direction.
But then one slow motor holds back all others, even those that a barrier needs. So a second QP
finds the least change of the scaled step that serves the barriers, within the rates.
"""

from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.jit import add, apply, assign, bind, clear, dot, kernel, multiply, zeros
from bpr.core.qp import solver
from bpr.core.qp.problem import Asked, Dynamics
from bpr.core.qp.table import COMMAND, RANK, TORQUE, EffortRows
from bpr.core.signals import ArmState, Load, Proxy


class Outcome(NamedTuple):
    """The port's acceleration by the QP, and what the limits on rates then added. Each is (6,)."""

    modelled: Array
    guarded: Array
    step: Array  # (joints + 6,), of the effort


class RateKeeper:
    def __init__(
        self,
        rates: EffortRows,
        qp: solver.QP,
        asked: Asked,
        dynamics: Dynamics,
        arm: ArmState,
        load: Load,
        proxy: Proxy,
    ) -> None:
        n, rows = len(arm.q), len(qp.G) + len(rates.rows)
        self.outcome = outcome = zeros(Outcome, 6, step=n + 6)
        second = zeros(solver.QP, rows, G=(rows, n), x=n)._replace(H_inverse=qp.H_inverse)
        second.softness[:] = TORQUE
        self._ask = bind(_ask, proxy, outcome, rates, dynamics, asked, qp, arm)
        self._pose = bind(_pose, second, proxy, outcome, rates, dynamics, asked, qp)
        self._solve = bind(solver.solve, second, solver.active_set(n))
        self._amend = bind(_amend, second, proxy, outcome, rates, dynamics, arm)
        self._apply = bind(_apply, proxy, outcome, dynamics, load)

    def keep(self, dt: float) -> bool:
        """Fill the proxy's `qdd` and `effort`. True if a rate was limited."""
        if limited := self._ask(dt):
            self._pose(dt)
            self._solve()  # if it gives up, the rates are kept all the same
            self._amend(dt)
        self._apply()
        return limited


@kernel
def _scale(qdd: Array, step: Array, rates: EffortRows, dynamics: Dynamics, dt: float) -> bool:
    share = 1.0
    for r in range(len(rates.rows)):
        change = dot(rates.rows[r], step)
        # A hair inside, so that rounding cannot put a difference over the rate.
        most = (1 - 1e-9) * dt * abs(rates.bounds[r, int(change > 0)])
        if share * abs(change) > most:
            share = most / abs(change)
    if share < 1:
        apply(qdd, share - 1, dynamics.mobility, step[: len(qdd)])
        add(step, share - 1, step)
    return share < 1


@kernel
def _ask(
    proxy: Proxy,
    outcome: Outcome,
    rates: EffortRows,
    dynamics: Dynamics,
    asked: Asked,
    qp: solver.QP,
    arm: ArmState,
    dt: float,
) -> bool:
    qdd, step = proxy.qdd, outcome.step
    assign(qdd, asked.free)
    add(qdd, 1.0, qp.x)
    proxy.held[0] = dot(qp.x, qp.x) > 0
    assign(outcome.modelled, arm.bias_acceleration)
    apply(outcome.modelled, 1.0, arm.spatial_jacobian, qdd)
    clear(outcome.guarded)
    assign(step, dynamics.effort_offset)
    apply(step, 1.0, dynamics.effort_gain, qdd)
    add(step, -1.0, proxy.effort)
    return _scale(qdd, step, rates, dynamics, dt)


@kernel
def _pose(
    second: solver.QP,
    proxy: Proxy,
    outcome: Outcome,
    rates: EffortRows,
    dynamics: Dynamics,
    asked: Asked,
    qp: solver.QP,
    dt: float,
) -> None:
    """The first QP's rows and then the rates', for a change `x` of the scaled acceleration."""
    count = len(qp.G)
    for r in range(count):
        assign(second.G[r], qp.G[r])
        at = dot(qp.G[r], proxy.qdd) - dot(qp.G[r], asked.free)
        # Where limits contradict each other, the first QP has said which gives way.
        granted = dot(qp.G[r], qp.x)
        second.lower[r] = min(qp.lower[r], granted) - at
        second.upper[r] = max(qp.upper[r], granted) - at
        # Harder barriers would drive every joint at its full rate, however little that helps.
        second.softness[r] = qp.softness[r] / (RANK if qp.softness[r] > COMMAND else 1.0)
    multiply(second.G[count:], rates.rows, dynamics.effort_gain)
    for r in range(len(rates.rows)):
        at = dot(rates.rows[r], outcome.step)
        second.lower[count + r] = dt * rates.bounds[r, 0] - at
        second.upper[count + r] = dt * rates.bounds[r, 1] - at


@kernel
def _amend(
    second: solver.QP,
    proxy: Proxy,
    outcome: Outcome,
    rates: EffortRows,
    dynamics: Dynamics,
    arm: ArmState,
    dt: float,
) -> None:
    add(proxy.qdd, 1.0, second.x)
    apply(outcome.step, 1.0, dynamics.effort_gain, second.x)
    _scale(proxy.qdd, outcome.step, rates, dynamics, dt)  # a QP's rows are soft, and a rate is not
    assign(outcome.guarded, arm.bias_acceleration)
    apply(outcome.guarded, 1.0, arm.spatial_jacobian, proxy.qdd)
    add(outcome.guarded, -1.0, outcome.modelled)


@kernel
def _apply(proxy: Proxy, outcome: Outcome, dynamics: Dynamics, load: Load) -> None:
    add(proxy.effort, 1.0, outcome.step)
    apply(proxy.qdd, 1.0, dynamics.mobility, load.excess)
