"""Every constant of the proxy loop."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Rates, times and shares, so that one set serves every arm.

    Gains in N and N·m follow from the arm's inertia, and the barriers' bounds from its ratings.
    """

    # The arm on the proxy.
    tracking: float = (
        55.0  # rad/s, critically damped and well under the bandwidth of a torque drive
    )
    filtering: float = 100.0  # rad/s, of the joints' velocities, unless `observer` gives its own
    denoising: float = 0.004  # s, of changes of force that are no larger than the sensor's noise
    gap: float = 0.1  # s with no reading, after which the proxy starts anew from the arm

    # The proxy on the reference, and inside the limits. Each loop is slower than the one within.
    speed: float = 30.0  # rad/s, at which a velocity closes on its aim or its limit
    approach: float = 12.0  # rad/s, at which a position closes on its limit
    catch_up: float = 8.0  # rad/s, at which the proxy closes on the reference
    jerk_share: float = 0.3  # of the motors' torque rate that a barrier counts on
    braking_share: float = 0.33  # of their torque
    reserve: float = 0.05  # of each joint's torque, which no pose may use up
    leash: float = 0.05  # m, by which the reference may lead
    forgiving: float = 0.05  # N·s of push against that lead, which take it to 1/e

    # What gives way to a limit, and the joints that the port leaves free.
    lever: float = 0.2  # m: in six axes, a turn counts like its arc at this radius
    holding_lever: float = 0.09  # m, the same in three, and for a turn that leaves the tool still
    holding_leash: float = 0.04  # rad, past which a held orientation pulls no harder
    singular: float = 0.2  # damps the inverse of the Jacobian, as a share of rotation's weight
    posture_stiffness: float = 25.0  # 1/s²
    posture_damping: float = 20.0  # 1/s

    # A surface. The loop's whole lag must stay well under `look_ahead`.
    look_ahead: float = 0.03  # s: the damping that a surface gets, over its stiffness
    window: float = 0.035  # s, over which changes of force and of pose are compared
    smoothing: float = 0.002  # s, of those changes
    rise: float = 0.005  # s, in which the estimate takes up a stiffness
    fall: float = 0.04  # s, in which it drops one that is not there
    slip: float = 0.15  # rad: motion this near to a surface's plane turns the estimate
    rigidity: float = 30.0  # how much more a barrier avoids moving into a surface than along it
    least_force: float = 0.1  # N, of change, beyond the sensor's noise
    least_motion: float = 2e-5  # m
    stiffest: float = 5e5  # N/m
    firmness: float = 4.5  # times the tracking's stiffness, on a surface
    soft: float = 500.0  # N/m, at which the observer's integral is halved
    xtau: float = 0.15
    xfloor: float = 1.0
    xyield: float = 4.0
    xall: float = 0.0
    xsr: float = 1.0
    xaccept: float = 0.3
    xfirm: float = 1.0
    xsettle: float = 1e3
    xlead: float = 0.005
    xobs: float = 1.0
    xgamma: float = 0.0
    xint: float = 1.0
    xang: float = 0.2
    xy: float = 1.0
