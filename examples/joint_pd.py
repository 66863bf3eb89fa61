"""A controller of your own that commands joint torque.

Run: bpr run fr3_impedance controller.kind=joint_pd --plugin examples/joint_pd.py
"""

from dataclasses import dataclass

import numpy as np

import bpr


@dataclass
class JointPd(bpr.Controller):
    """A spring and a damper in each joint, about the start."""

    kind = "joint_pd"

    stiffness: float = 100.0  # N·m/rad
    damping: float = 15.0  # N·m·s/rad

    def step(self, reading: bpr.Reading) -> np.ndarray:
        spring = self.stiffness * (self.arm.q0 - reading.q)
        return self.arm.bias + spring - self.damping * reading.qd
