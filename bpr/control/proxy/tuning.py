"""Every constant of the proxy loop."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Rates, times and shares, so that one set serves every arm.

    Gains in N and N·m follow from the arm's inertia, and the barriers' bounds from its ratings.
    """

    # The arm on the proxy.
    tracking: float = 55.0  # rad/s, critically damped, well under a torque drive's bandwidth
    filtering: float = 150.0  # rad/s, of the joints' velocities, unless `observer` gives its own
    denoising: float = 0.004  # s, of changes of force that are no larger than the sensor's noise
    gap: float = 0.1  # s with no reading, after which the proxy starts anew from the arm

    # The proxy on the reference, and inside the limits. Each loop is slower than the one within.
    speed: float = 30.0  # rad/s, at which a velocity closes on its aim or its limit
    approach: float = 12.0  # rad/s, at which a position closes on its limit
    catch_up: float = 8.0  # rad/s, at which the proxy closes on the reference
    jerk_share: float = 0.35  # of the motors' torque rate that a barrier counts on
    braking_share: float = 0.5  # of the torque that their load leaves
    reserve: float = 0.05  # of each joint's torque, which no pose may use up
    leash: float = 0.05  # m, by which the reference may lead
    forgiving: float = 0.05  # N·s of push against that lead, which take it to 1/e

    # What gives way to a limit, and the joints that the port leaves free.
    lever: float = 0.2  # m: in six axes, a turn counts like its arc at this radius
    holding_lever: float = 0.09  # m, the same in three, and for a turn that leaves the tool still
    holding_leash: float = 0.04  # rad, past which a held orientation pulls no harder
    behind: float = 0.025  # m of lead, at which posture and a held orientation count half
    singular: float = 0.2  # damps the inverse of the Jacobian, as a share of rotation's weight
    posture_stiffness: float = 25.0  # 1/s²
    posture_damping: float = 20.0  # 1/s

    # The estimate of a surface.
    long_window: float = 0.05  # s, over which changes of force and of pose are compared
    short_window: float = 0.01
    smoothing: float = 0.0015  # s, of their changes, and of the joints' velocities
    rise: float = 0.005  # s, in which the estimate takes up a stiffness
    fall: float = 0.03  # s, in which it drops one that is not there
    slip: float = 0.17  # rad: motion this near to a surface's plane says little of its stiffness
    least_force: float = 0.1  # N, of change, beyond the sensor's noise
    least_motion: float = 2e-5  # m: a smaller motion into a surface counts as this much
    no_motion: float = least_motion / 3  # m: a smaller one is no evidence of a surface
    stiffest: float = 5e5  # N/m

    # On a surface. The loop's whole lag must stay well under `look_ahead`.
    look_ahead: float = 0.03  # s: the damping that a surface gets, over its stiffness
    sticking: float = 0.15  # s, for which friction is taken to hold the arm back
    rigidity: float = 30.0  # how much more a barrier avoids moving into a surface than along it
    firmness: float = 4.5  # times the tracking's stiffness
    soft: float = 500.0  # N/m, at which a surface is half felt
