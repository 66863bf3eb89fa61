"""The plant's side of the three conventions under which the paper's FR3 figures come out.

The paper does not state them. `docs/reproducing.md` gives the measured effect of each, and
`bpr.robots.published` has the controller's side.
"""

from collections.abc import Collection

import mujoco
import numpy as np

from bpr.arrays import Array
from bpr.plants.arm import Arm

FORCE_OFFSET = np.array([0.00452258, 0.00862619, -0.0161633])  # m from the port, in link 7's axes


def published(arm: type[Arm], conventions: Collection[str]) -> type[Arm]:
    """This kind of arm, with any of `stale_kinematics` and `offset_force`."""

    class PublishedArm(arm):  # type: ignore[valid-type, misc]
        def _step(self) -> None:
            if "stale_kinematics" in conventions:
                mujoco.mj_step(self.model, self.data)  # leaves the last tick's kinematics behind
            else:
                super()._step()

        def _joint_force(self, force: Array) -> Array:
            if "offset_force" not in conventions:
                return super()._joint_force(force)
            link = self.model.site_bodyid[self._site]
            point = self._port.place + self.data.xmat[link].reshape(3, 3) @ FORCE_OFFSET
            jacobian = np.empty((6, self.model.nv))
            mujoco.mj_jac(self.model, self.data, jacobian[:3], jacobian[3:], point, link)
            return force @ jacobian[: len(force)]

    return PublishedArm
