"""Spheres that the port must stay out of."""

import numpy as np
from numpy.typing import ArrayLike

from bpr.arrays import Array, as_array
from bpr.realization.horizon import Horizon, Quantity
from bpr.realization.limits.limit import Limit, Motion, Rows, on_translation
from bpr.realization.model import Situation


class ObstacleLimit(Limit):
    """Each sphere stands in the plan as its tangent plane nearest to the port.

    The plane keeps the problem convex and is never less safe than the sphere.
    """

    name, unit, quantity, tolerance = "obstacle", "m", Quantity.POSITION, 1e-5

    def __init__(self, centers: ArrayLike, radii: ArrayLike, margin: float = 0.0) -> None:
        super().__init__(margin)
        self.centers, self.radii = as_array(centers), as_array(radii)

    def rows(self, now: Situation, horizon: Horizon) -> Rows:
        away = now.position[: self.centers.shape[1]] - self.centers
        away[~away.any(axis=1), 0] = 1.0  # at the very centre, any way out will do
        normals = away / np.linalg.norm(away, axis=1, keepdims=True)
        lower = (normals * self.centers).sum(axis=1) + self.radii + self.margin
        return Rows(on_translation(normals, len(now.position)), lower, np.full(len(lower), np.inf))

    def labels(self, axes: int) -> list[str]:
        return [str(sphere + 1) for sphere in range(len(self.radii))]

    def excess(self, motion: Motion) -> Array:
        distance = np.linalg.norm(
            motion.position[:, None, : self.centers.shape[1]] - self.centers, axis=2
        )
        return (self.radii - distance).max(axis=1, initial=0.0)
