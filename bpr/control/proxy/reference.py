"""Integrates the generator, with perfect stops at the port's limits and a damper on a surface."""

import math

import numpy as np

from bpr.arrays import Array
from bpr.control.proxy.state import Gains, Proxy, Reference, Rows, Sensor, Stops, Surface
from bpr.control.proxy.tuning import Tuning
from bpr.jit import add, assign, dot, inverse, kernel, product, times

SWEEPS, SETTLED = 20, 1e-6  # of projected Gauss-Seidel, and the m/s² at which it ends


@kernel
def ask(reference: Reference, gains: Gains, sensor: Sensor) -> None:
    """Fill `request` for a linear generator, whose gains are all of its law."""
    for i in range(len(gains.by_force)):
        passive = dot(gains.by_position[i], reference.pose)
        passive += dot(gains.by_velocity[i], reference.twist)
        reference.request[i] = passive + dot(gains.by_force[i], sensor.force)


@kernel
def accelerate(
    reference: Reference,
    proxy: Proxy,
    gains: Gains,
    surface: Surface,
    rows: Rows,
    stops: Stops,
    tuning: Tuning,
    dt: float,
) -> None:
    """From `request` to `rate`, for a step of `dt`. Implicit, so that no damper is too strong."""
    axes, twist, rate = len(gains.by_force), reference.twist, reference.rate
    implicit = product(gains.by_force, surface.damper)
    for i in range(axes):
        for j in range(axes):
            implicit[i, j] = dt * (implicit[i, j] - gains.by_velocity[i, j] / 2)
    implicit = inverse(implicit, 1.0)
    give = product(implicit, gains.by_force)
    free, resistance = np.zeros(6), times(surface.damper, twist)
    # Friction's lag would be one in the force's loop too, unless the reference feels what it hides.
    add(resistance, 1.0, surface.pending)
    assign(free, times(implicit, reference.request))
    add(free, -1.0, times(give, resistance))

    assign(rate, free)
    _place_stops(stops, reference, proxy, rows, tuning, dt)
    _stop(stops, rate, twist, give, dt)
    add(resistance, dt, times(surface.damper, rate))
    for i in range(axes):
        reference.damped[i] = -dot(gains.by_force[i], resistance)

    # The proxy brakes by its barriers. Of a stop it is told only what cancels the request.
    blow = rate.copy()
    add(blow, -1.0, free)
    assign(reference.fed_forward, free)
    if dot(blow, blow) > 0:
        add(reference.fed_forward, min(math.sqrt(dot(free, free) / dot(blow, blow)), 1.0), blow)


@kernel
def _place_stops(
    stops: Stops, reference: Reference, proxy: Proxy, rows: Rows, tuning: Tuning, dt: float
) -> None:
    """Bounds on the next twist: the port's limits, and a leash in translation and rotation."""
    count = len(stops.rows) - 2
    for r in range(count):
        assign(stops.rows[r], rows.port[r])
        low, high = rows.bounds[r, 0], rows.bounds[r, 1]
        if rows.on_position[r]:
            at = dot(rows.port[r], reference.pose)
            low, high = min((low - at) / dt, 0.0), max((high - at) / dt, 0.0)
        else:  # the proxy makes up later for the ground that its margin costs
            low, high = low - rows.margins[r], high + rows.margins[r]
        stops.bounds[r, 0], stops.bounds[r, 1] = low, high
    for part in range(2):
        row, lead = stops.rows[count + part], reference.lead[3 * part : 3 * part + 3]
        length, leash = math.sqrt(dot(lead, lead)), tuning.leash / (tuning.lever if part else 1.0)
        for i in range(3):
            row[3 * part + i] = lead[i] / (length + 1e-300)
        slack = max(leash - length, 0.0) / dt if 3 * part < stops.ways.shape[1] else math.inf
        stops.bounds[count + part, 0] = -math.inf
        stops.bounds[count + part, 1] = dot(row, proxy.twist) + slack


@kernel
def _stop(stops: Stops, rate: Array, twist: Array, give: Array, dt: float) -> None:
    """Add to `rate` the least reaction that keeps the next twist inside the stops."""
    reactions = stops.reactions
    for r in range(len(reactions)):
        reactions[r] = 0.0
    for _ in range(SWEEPS):
        largest = 0.0
        for r in range(len(reactions)):
            row, way, low, high = (
                stops.rows[r],
                stops.ways[r],
                stops.bounds[r, 0],
                stops.bounds[r, 1],
            )
            speed = dot(row, twist) + dt * dot(row, rate)
            if reactions[r] == 0 and low <= speed <= high:
                continue
            assign(way, times(give, row))
            if dot(way, row) <= 0:  # no force moves this generator that way
                assign(way, row)
            yielding = dot(way, row)
            unstopped = speed - dt * reactions[r] * yielding
            step = (min(max(unstopped, low), high) - speed) / (dt * yielding)
            reactions[r] += step
            add(rate, step, way)
            largest = max(largest, abs(step) * yielding)
        if largest < SETTLED:
            return


@kernel
def advance(
    reference: Reference,
    proxy: Proxy,
    gains: Gains,
    surface: Surface,
    sensor: Sensor,
    tuning: Tuning,
    dt: float,
) -> None:
    """Move the reference on by `dt`, after the proxy."""
    axes, twist, lead = len(gains.by_force), reference.twist, reference.lead
    faster = np.zeros(6)
    for i in range(6):
        twist[i] += dt * reference.rate[i]
        faster[i] = twist[i] - proxy.twist[i]
        lead[i] += dt * (faster[i] - dt / 2 * (reference.rate[i] - proxy.rate[i]))
    before = lead[3:].copy()
    for i in range(3):  # turns do not commute: a lead in rotation is carried round with the tool
        j, k = (i + 1) % 3, (i + 2) % 3
        spin_j, spin_k = twist[3 + j] - faster[3 + j] / 2, twist[3 + k] - faster[3 + k] / 2
        lead[3 + i] += dt * (spin_j * before[k] - spin_k * before[j])

    # Into a surface a lead would be a lag in the force's loop, so there it is dropped.
    if surface.grip[0] > 0:
        settling = product(gains.by_force, surface.damper)
        into = product(inverse(settling, 1 / tuning.look_ahead), settling)
        add(lead, math.expm1(-dt / tuning.rise), times(into, lead))

    for first in range(0, axes, 3):
        lever = tuning.lever if first else 1.0
        part, force = lead[first : first + 3], sensor.force[first : first + 3]
        # Making up ground against a push would do work that the generator never asked for.
        push = math.sqrt(dot(force, force)) / lever
        if push > tuning.least_force and dot(part, force) < 0:
            lost = math.expm1(-dt * (push - tuning.least_force) / tuning.forgiving)
            add(part, lost * dot(part, force) / dot(force, force), force)
        length = math.sqrt(dot(part, part)) * lever
        if length > tuning.leash:
            add(part, tuning.leash / length - 1, part)
    tilt = math.sqrt(dot(proxy.pose[3:], proxy.pose[3:]))
    for i in range(6):
        if i >= axes:  # these are held where they started
            lead[i] = -proxy.pose[i] * min(tuning.holding_leash / tilt, 1.0) if tilt else 0.0
        reference.pose[i] = proxy.pose[i] + lead[i]
