"""Which limit took what from the request on a tick, for the audit."""

import math

import numpy as np

from bpr.core.arrays import Array
from bpr.core.audit import Intervention
from bpr.core.faithful.limits import TiltLimit
from bpr.core.faithful.reference import Reference
from bpr.core.qp.realizer import TickRealizer


def account(realizer: TickRealizer, reference: Reference, request: Array) -> Intervention:
    """`x = -H⁻¹ Gᵀ y`, so each row of the QP has its own term, and so has each stop.

    The rows also hold back the proxy's pull towards a reference that is ahead of it, which nobody
    asked for. So a limit's share leaves out the pull along it. The rest of the pull moves the
    port, and the audit reports that as `lag`.
    """
    qp, stops, table, axes = realizer.qp, reference.stops, realizer.table, realizer.axes
    stopping, rows = stops.reactions[:-2].nonzero()[0], qp.multipliers.nonzero()[0]
    is_behind = math.hypot(*realizer.target.error[:3]) > realizer.tuning.behind
    if not (len(stopping) or len(rows) or is_behind):
        return Intervention()

    J, asked = realizer.arm.spatial_jacobian[:axes], realizer.asked.port[:axes]
    free = J.dot(realizer.asked.free) + realizer.arm.bias_acceleration[:axes]
    shares, binding, lost = dict[str, Array](), dict[str, None](), free - asked
    # The damped inverse stops the port at a singularity, as when a held tool leaves the elbow
    # straight. That counts as the limit on reach, once it takes more than it lets through.
    if is_behind and math.hypot(*lost[:3]) > math.hypot(*free[:3]):
        shares["reach"], binding["reach:singularity"], lost = lost, None, np.zeros(axes)
    for row, way in zip(rows, qp.G[rows].dot(qp.H_inverse).dot(J.T), strict=True):
        if isinstance(limit := table.owners[row], TiltLimit):
            lost = lost - qp.multipliers[row] * way
        else:
            shares[limit.name] = shares.get(limit.name, 0.0) - qp.multipliers[row] * way
    if shares:  # the inverse is damped more, and the tool tilts, for another limit's sake
        shares[max(shares, key=lambda name: math.hypot(*shares[name]))] += lost

    stopped = stops.reactions[stopping, None] * stops.ways[stopping, :axes]
    pull = asked - request - reference.state.damped[:axes] - np.add.reduce(stopped)
    for name, share in shares.items():
        along = pull.dot(share) / (share.dot(share) + 1e-300) * share
        shares[name], pull = share + along, pull - along
    for row, term in zip(stopping, stopped, strict=True):
        shares[table.owners[row].name] = shares.get(table.owners[row].name, 0.0) + term
    for row in np.append(stopping, rows):
        if label := table.label(int(row)):
            binding[f"{table.owners[row].name}:{label}"] = None
    return Intervention(shares, tuple(binding))
