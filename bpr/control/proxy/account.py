"""Which limit took what from the request on a tick, for the audit."""

import math
from dataclasses import replace

from bpr.arrays import Array
from bpr.control.proxy.limits import LimitRows
from bpr.control.proxy.state import Problem
from bpr.realization.audit import Audit


class Account:
    """The multipliers of one tick. `change = -H⁻¹ Gᵀ y`, so each row has its own term."""

    def __init__(
        self, limits: LimitRows, problem: Problem, multipliers: Array | None, jacobian: Array
    ) -> None:
        """`jacobian` has a row for each of the generator's axes."""
        self.by_limit: dict[str, Array] = {}
        self.binding: list[str] = []
        self._limits, stops = limits, limits.stops
        if multipliers is not None:
            ways = jacobian.dot(problem.H_inverse)
            for r in multipliers.nonzero()[0].tolist():
                self._add(r, -multipliers[r] * ways.dot(problem.G[r]))
            # A leash is taut because these limits hold the proxy back.
            sizes = {name: math.hypot(*share) for name, share in self.by_limit.items()}
            leashed = stops.reactions[-2:].dot(stops.ways[-2:]) / (sum(sizes.values()) or 1.0)
            for name, size in sizes.items():
                self.by_limit[name] += size * leashed
        for r in stops.reactions[:-2].nonzero()[0].tolist():
            self._add(r, stops.reactions[r] * stops.ways[r])

    def _add(self, row: int, share: Array) -> None:
        name, label = self._limits.owners[row], self._limits.labels[row]
        self.by_limit[name] = self.by_limit.get(name, 0.0) + share
        self.binding += [f"{name}:{label}"] * bool(label)

    def audit(self, planned: Audit) -> Audit:
        """The plan's audit, with what the tick did in place of what the plan would have."""
        binding = tuple(dict.fromkeys([*planned.intervention.binding, *self.binding]))
        found = replace(planned.intervention, by_limit=self.by_limit, binding=binding)
        desired = planned.desired
        commanded = sum(self.by_limit.values(), desired)
        return Audit(planned.status, desired, desired, commanded, found)
