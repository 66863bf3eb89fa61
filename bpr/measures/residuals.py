"""The accelerations of a run, and the audit's parts. All is derived in bulk from the trace."""

import numpy as np

from bpr.arrays import Array
from bpr.simulation.trace import Trace


class Residuals:
    """`measured - desired = reg + con + stab + guard + mod`, with a row for each solve.

    `desired` is the request at the true state and force. The realizer had only the sensed ones,
    and that difference counts as model error.
    """

    def __init__(self, trace: Trace) -> None:
        task, log, solves, n = trace.task, trace.ticks, trace.solves, trace.length
        self.measured = np.diff(log.velocity[: n + 1], axis=0) / task.tick
        self.desired = np.empty_like(self.measured)
        for part, generator in task.segments(n):
            self.desired[part] = generator.along(
                log.position[part], log.velocity[part], log.force[part], task.times[part]
            )

        self.ticks = ticks = np.arange(0, n if trace.planned else 0, task.solve_every)
        count, true = len(ticks), self.desired[ticks]
        # A dropped solve asked for nothing, so all that it missed is put down to its absence.
        sensed, self.unconstrained, planned = (
            np.where(np.isnan(x[:count]), true, x[:count])
            for x in (solves.desired, solves.unconstrained, solves.commanded)
        )
        self.applied = log.modelled[ticks]
        self.parts: dict[str, Array] = {
            "reg": self.unconstrained - sensed,
            "con": self.applied - self.unconstrained - log.damped[ticks],
            "stab": log.damped[ticks],
            "guard": log.guarded[ticks],
            "mod": self.measured[ticks] - self.applied - log.guarded[ticks] + (sensed - true),
        }
        self.total = self.measured[ticks] - true

        # `con`, by cause. `lag` is a command that had not arrived or was still ramping in, or
        # a proxy that makes up ground on its reference.
        self.causes = {name: share[:count] for name, share in solves.by_limit.items()}
        self.causes["lag"] = self.applied - log.damped[ticks] - planned
        self.causes["other"] = self.parts["con"] - sum(self.causes.values())
