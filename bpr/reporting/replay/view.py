"""One orthographic view of the arm among its limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle, FancyArrow

from bpr.arrays import Array
from bpr.reporting.forms.style import COLORS
from bpr.reporting.replay.scene import Face, Scene

ARM, LIMIT, FORCE, BINDS = "#B4BAC2", "#555555", COLORS[0], COLORS[5]
ARROW = 0.17  # of the view's width, at the run's largest force
AXES = COLORS[3], COLORS[1], COLORS[6]  # the tool's x, y and z
AXIS = 0.14  # of the view's width


@dataclass
class Moment:
    """What one frame shows. Points are measured from the port's start."""

    links: Array  # the base, each joint and the port
    trail: Array
    force: Array  # as a share of the run's largest
    faces: list[Face]  # these three are what binds
    balls: list[int]
    joints: list[int]
    frame: Array | None = None  # the tool's axes as columns, if it can turn


class View:
    """`projection` holds the world directions of right and up. All of `around` is in view."""

    def __init__(self, axes: Axes, scene: Scene, projection: Array, around: Array) -> None:
        self._to = projection.T
        seen = around @ self._to
        centre, self._width = (seen.min(0) + seen.max(0)) / 2, float(np.ptp(seen, axis=0).max())
        axes.set_xlim(centre[0] - self._width / 2, centre[0] + self._width / 2)
        axes.set_ylim(centre[1] - self._width / 2, centre[1] + self._width / 2)

        squares = [face.corners @ self._to for face in scene.faces]
        axes.add_collection(PolyCollection(squares, fc=to_rgba(LIMIT, 0.03), ec=LIMIT, lw=0.8))
        self._balls = []
        for center, radius in scene.balls:
            x, y = center @ self._to
            axes.add_patch(Circle((x, y), radius, fc=to_rgba(LIMIT, 0.2), ec=LIMIT))
            self._balls.append(Circle((x, y), radius, **_lit()))
            axes.add_patch(self._balls[-1])
        self._faces = PolyCollection([], **_lit())
        axes.add_collection(self._faces)
        (self._links,) = axes.plot([], [], color=ARM, lw=7, solid_capstyle="round", alpha=0.85)
        (self._joints,) = axes.plot([], [], "o", color="white", mec=LIMIT, ms=7)
        (self._stressed,) = axes.plot([], [], "o", color=BINDS, ms=12)
        (self._trail,) = axes.plot([], [], color=COLORS[2], lw=1.4)
        (self._port,) = axes.plot([], [], "o", color="black", ms=5)
        self._arrow = FancyArrow(0, 0, 0, 0, color=FORCE, lw=0, length_includes_head=True)
        axes.add_patch(self._arrow)
        self._tool = [axes.plot([], [], color=color, lw=2.2)[0] for color in AXES]
        self.moving: list[Artist] = [
            *(self._links, self._joints, self._stressed, self._faces, *self._balls),
            *(self._trail, *self._tool, self._arrow, self._port),
        ]

    def show(self, moment: Moment) -> None:
        links = moment.links @ self._to
        self._links.set_data(*links.T)
        self._joints.set_data(*links[1:-1].T)
        self._stressed.set_data(*links[1:-1][moment.joints].T)
        self._port.set_data(*links[-1:].T)
        self._trail.set_data(*(moment.trail @ self._to).T)
        if moment.frame is not None:
            tips = links[-1] + AXIS * self._width * moment.frame.T @ self._to
            for line, tip in zip(self._tool, tips, strict=True):
                line.set_data(*np.array([links[-1], tip]).T)
        self._faces.set_verts([face.corners @ self._to for face in moment.faces])
        for i, ball in enumerate(self._balls):
            ball.set_visible(i in moment.balls)
        (x, y), (dx, dy) = links[-1], ARROW * self._width * moment.force @ self._to
        head = min(0.04 * self._width, float(np.hypot(dx, dy)))
        self._arrow.set_visible(head > 0.002 * self._width)
        self._arrow.set_data(
            x=x, y=y, dx=dx, dy=dy, width=head / 3, head_width=head, head_length=head
        )


def _lit() -> dict[str, Any]:
    return {"facecolor": to_rgba(BINDS, 0.25), "edgecolor": BINDS, "linewidth": 2.5}
