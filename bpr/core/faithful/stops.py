"""Stops the reference at the port's limits, with no margin for braking and no rebound.

Two more stops clamp it to `MAX_ERROR` from the proxy, in translation and in rotation (anti-windup).
"""

import math
from typing import NamedTuple

from bpr.core.arrays import Array
from bpr.core.faithful.state import State
from bpr.core.jit import add, apply, assign, clear, dot, kernel, zeros
from bpr.core.qp.realizer import LEVER
from bpr.core.qp.solver import STEPS, TOLERANCE
from bpr.core.qp.table import MotionRows
from bpr.core.signals import Proxy, Target

MAX_ERROR = 0.05  # m


class Stops(NamedTuple):
    """`bounds[:, 0] <= rows @ twist <= bounds[:, 1]`: the table's first rows, and two clamps."""

    rows: Array  # (stops, 6)
    bounds: Array  # (stops, 2)
    reactions: Array  # (stops,)
    ways: Array  # (stops, 6): the acceleration that a unit of each reaction gives
    axes: float
    yielding: float  # how many of the first rows give way to the others
    rate: float  # 1/s, at which the clamps close


def stops_of(rows: int, axes: float, yielding: float, rate: float) -> Stops:
    stops = zeros(Stops, (rows + 2, 6), bounds=(rows + 2, 2), reactions=rows + 2)
    return stops._replace(axes=axes, yielding=yielding, rate=rate)


@kernel
def stop(
    stops: Stops,
    state: State,
    target: Target,
    proxy: Proxy,
    rows: MotionRows,
    time: float,
    dt: float,
) -> None:
    """Add to `rate` the least reaction that keeps the next twist inside the stops."""
    count, rate, reactions = len(stops.rows) - 2, state.rate, stops.reactions
    for r in range(count):
        assign(stops.rows[r], rows.port[r])
        at = dot(rows.port[r], state.pose)
        for side in range(2):
            sign, limit = 2.0 * side - 1, rows.bounds[r, side]
            limit += (time - rows.made[r]) * rows.drift[r, side]
            if rows.on_position[r]:
                stops.bounds[r, side] = sign * max(sign * (limit - at) / dt, 0.0)
            else:  # the proxy makes up later for the ground that its margin costs
                stops.bounds[r, side] = limit + sign * rows.margins[r]
    for part in range(2):
        row, error = stops.rows[count + part], target.error[3 * part : 3 * part + 3]
        length = math.sqrt(dot(error, error))
        for i in range(3):
            row[3 * part + i] = error[i] / (length + 1e-300)
        # A barrier on the error, whose gain grows without bound as the error vanishes.
        farthest, speed = MAX_ERROR / (LEVER if part else 1.0), dot(row, target.twist)
        gain = min(stops.rate * farthest / (length + 1e-300), 1 / dt)
        allowed = dot(row, proxy.twist) + gain / 4 * (farthest - length)
        most = speed + dt * gain * (allowed - speed) if 3 * part < stops.axes else math.inf
        stops.bounds[count + part, 0], stops.bounds[count + part, 1] = -math.inf, most

    free = target.acceleration
    assign(free, rate)
    clear(reactions)
    for sweep in range(STEPS):
        largest = 0.0
        for r in range(int(stops.yielding) if sweep else 0, count + 2):
            row, way, low, high = (
                stops.rows[r],
                stops.ways[r],
                stops.bounds[r, 0],
                stops.bounds[r, 1],
            )
            speed = dot(row, target.twist) + dt * dot(row, rate)
            if reactions[r] == 0 and low <= speed <= high:
                continue
            clear(way)
            apply(way, 1.0, state.give, row)
            if dot(way, row) <= 0:  # no force moves this generator that way
                assign(way, row)
            yielding = dot(way, row) + 1e-300
            unstopped = speed - dt * reactions[r] * yielding
            step = (min(max(unstopped, low), high) - speed) / (dt * yielding)
            reactions[r] += step
            add(rate, step, way)
            largest = max(largest, abs(step) * yielding)
        if largest < TOLERANCE:
            break

    # The proxy brakes by its barriers. Of a stop's impulse it gets what cancels the request.
    impulse = state.scratch[0]
    assign(impulse, rate)
    add(impulse, -1.0, free)
    for first in (0, 3):
        asked, given = free[first : first + 3], impulse[first : first + 3]
        told = min(math.sqrt(dot(asked, asked) / (dot(given, given) + 1e-300)), 1.0)
        add(asked, told, given)
        for r in range(count + 2):
            for i in range(first, first + 3):
                stops.ways[r, i] *= told
