"""What ties an arm's joints to each other or to the scene: equalities, tendons and flexes."""

from collections.abc import Sequence

import mujoco
import numpy as np

from bpr.robots.actuators import sole_joint
from bpr.robots.model_file import joints_to

EQ, TRN, FLAGS = mujoco.mjtEq, mujoco.mjtTrn, mujoco.mjtDisableBit


class Couplings:
    """`tied` holds the joints that cannot move on their own, so that the arm is not serial.

    What ties only locked parts does not matter. A tie to a mocap target or to a loose object can
    go, and `notes` says so.
    """

    def __init__(self, model: mujoco.MjModel, joints: Sequence[int]) -> None:
        self._model, self._joints = model, set(joints)
        self._pulled = _pulled_joints(model, joints)
        self.tied: set[int] = set()
        self._released: list[str] = []
        if not model.opt.disableflags & (FLAGS.mjDSBL_EQUALITY | FLAGS.mjDSBL_CONSTRAINT):
            for equality in np.flatnonzero(model.eq_active0).tolist():
                self.tied |= self._tied_by(equality)

    def notes(self) -> list[str]:
        model = self._model
        notes = [f"The <equality> that ties the arm to {x} is left out." for x in self._released]
        if tendons := [model.tendon(t).name or f"number {t + 1}" for t in self._pulled]:
            notes.append(
                "Tendons on the arm are left out, with their springs, damping, friction and "
                f"limits: {', '.join(tendons)}."
            )
        if any(self._spans(flex) for flex in range(model.nflex)):
            notes.append("A flex hangs between the arm and something else. Its pull is left out.")
        if any(self._drives_indirectly(a) for a in range(model.nactuator)):
            notes.append("Actuators that drive the arm by a tendon or a site give no rating.")
        return notes

    def _tied_by(self, equality: int) -> set[int]:
        model, kind = self._model, int(self._model.eq_type[equality])
        ends = [int(model.eq_obj1id[equality]), int(model.eq_obj2id[equality])]
        if kind == EQ.mjEQ_JOINT:
            return self._joints & set(ends)
        if kind == EQ.mjEQ_TENDON:
            return {joint for tendon in ends for joint in self._pulled.get(tendon, ())}
        if kind not in (EQ.mjEQ_CONNECT, EQ.mjEQ_WELD):
            return set()  # it holds a flex in shape
        if model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE:
            ends = model.site_bodyid[ends].tolist()
        tied = self._movers(ends[0]) ^ self._movers(ends[1])
        for body in ends:
            if tied and (what := self._detachable(body)):
                self._released.append(f"{what} {model.body(body).name}".strip())
                return set()
        return tied

    def _detachable(self, body: int) -> str:
        model, root = self._model, self._model.body_rootid[body]
        if root == model.body_rootid[model.jnt_bodyid[min(self._joints)]]:
            return ""
        if model.body_mocapid[root] >= 0:
            return "the mocap target"
        floats = (model.jnt_type[joints_to(model, body)] == int(mujoco.mjtJoint.mjJNT_FREE)).any()
        return "the loose object" if floats or body in model.flex_vertbodyid else ""

    def _movers(self, body: int) -> set[int]:
        return self._joints.intersection(joints_to(self._model, body))

    def _spans(self, flex: int) -> bool:
        first, count = self._model.flex_vertadr[flex], self._model.flex_vertnum[flex]
        bodies = set(self._model.flex_vertbodyid[first : first + count].tolist()) - {-1}
        return len({frozenset(self._movers(body)) for body in bodies}) > 1

    def _drives_indirectly(self, actuator: int) -> bool:
        model, kind = self._model, int(self._model.actuator_trntype[actuator])
        target, other = model.actuator_trnid[actuator].tolist()
        if kind == TRN.mjTRN_TENDON:
            return target in self._pulled and sole_joint(model, target) is None
        if kind in (TRN.mjTRN_SITE, TRN.mjTRN_SLIDERCRANK):
            base = model.site_bodyid[other] if other >= 0 else 0
            return self._movers(model.site_bodyid[target]) != self._movers(base)
        return False


def _pulled_joints(model: mujoco.MjModel, joints: Sequence[int]) -> dict[int, set[int]]:
    """For each tendon on the arm, the joints that change its length."""
    if not model.ntendon:
        return {}
    data = mujoco.MjData(model)

    def lengths() -> list[float]:
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_tendon(model, data)
        return list(data.ten_length)

    pulled: dict[int, set[int]] = {}
    before = lengths()
    for step, joint in enumerate([*joints, *joints]):  # twice, as the first pose may be special
        data.qpos[model.jnt_qposadr[joint]] += 0.1 + 0.01 * step
        after = lengths()
        for tendon in np.flatnonzero(~np.isclose(after, before, rtol=0, atol=1e-10)).tolist():
            pulled.setdefault(tendon, set()).add(joint)
        before = after
    return pulled
