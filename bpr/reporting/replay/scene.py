"""The limits of a run as shapes in space, measured from the port's start."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from bpr.arrays import Array
from bpr.realization.limits.box import PositionLimit
from bpr.realization.limits.limit import Limit
from bpr.realization.limits.obstacles import ObstacleLimit
from bpr.realization.limits.walls import WallLimit

LOOK_AHEAD = 0.15  # s, about half a plan


@dataclass
class Face:
    """A piece of the plane `normal · p = distance`. `row` is its name in the audit."""

    row: str
    normal: Array
    distance: float
    corners: Array


class Scene:
    def __init__(self, limits: Mapping[str, Limit], reach: float) -> None:
        """`limits` go by their names. `reach` is how far the port goes along any axis, in m."""
        # Around all that the port visits, and the box unless it is far from there.
        reach = max(reach, 0.02)
        lower, upper = np.full(3, -np.inf), np.full(3, np.inf)
        if isinstance(box := limits.get("position"), PositionLimit):
            lower, upper = np.zeros(3) + box.lower, np.zeros(3) + box.upper
        near = [side for side in abs(np.append(lower, upper)) if side < max(4 * reach, 0.15)]
        self.extent = 1.55 * max([reach, *near])  # with room for the force's arrow

        self.faces: list[Face] = []
        drawn = np.array([lower, upper])
        drawn[np.isinf(drawn)] = self.extent * np.sign(drawn[np.isinf(drawn)])
        corners = np.array(list(product(*drawn.T))).reshape(2, 2, 2, 3)
        for axis, (side, sign) in product(range(3), enumerate((-1, 1))):
            if np.isfinite(bound := (lower, upper)[side][axis]):
                square = corners.take(side, axis).reshape(4, 3)[[0, 1, 3, 2]]
                row = f"position:{'xyz'[axis]}"
                self.faces.append(Face(row, sign * np.eye(3)[axis], sign * bound, square))
        if isinstance(walls := limits.get("wall"), WallLimit):
            for i, (normal, distance) in enumerate(
                zip(walls.normals, walls.distances, strict=True)
            ):
                square = distance * normal + self.extent * _square(normal)
                self.faces.append(Face(f"wall:{i + 1}", normal, distance, square))
        self.balls: list[tuple[Array, float]] = []
        if isinstance(obstacles := limits.get("obstacle"), ObstacleLimit):
            self.balls = list(zip(obstacles.centers, obstacles.radii, strict=True))

    def binding_faces(self, position: Array, velocity: Array, rows: Iterable[str]) -> list[Face]:
        """A row of the box has two faces. It is the one that the port is coming to."""
        ahead = position + LOOK_AHEAD * velocity
        named = ([face for face in self.faces if face.row == row] for row in rows)
        return [max(pair, key=lambda f: f.normal @ ahead - f.distance) for pair in named if pair]

    def trespass(self, p: Array) -> float:
        """How far the port is past any face or inside any ball, in m."""
        past = [face.normal @ p - face.distance for face in self.faces]
        inside = [r - np.linalg.norm(p - c) for c, r in self.balls]
        return float(np.max([0.0, *past, *inside]))


def binding_rows(text: str, limits: Iterable[str]) -> list[str]:
    """Rows such as "torque:joint4", from the audit's text. A joint's name may hold a space."""
    return re.split(rf" (?=(?:{'|'.join(limits)}):)", text) if text else []


def _square(normal: Array) -> Array:
    across = np.cross(normal, np.eye(3)[abs(normal).argmin()])
    across /= np.linalg.norm(across)
    return np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]) @ [across, np.cross(normal, across)]
