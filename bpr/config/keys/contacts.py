"""`contact`: a hand or a surface that pushes according to how the port moves."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from bpr.arrays import Array, as_array
from bpr.config.keys.spec import Kinds, Spec, fault_at
from bpr.config.keys.targets import Target
from bpr.config.keys.values import (
    Direction,
    NonNegative,
    NonNegativePerAxis,
    Positive,
    needs_six_axes,
)
from bpr.poses import with_rotation
from bpr.world.contact import Contact, FlatFace, HumanArm, Surface, square
from bpr.world.signals import rise


class ContactSpec(Spec):
    kind: str

    @abstractmethod
    def build(self, times: Array, axes: int) -> Contact: ...


class Tensing(Spec):
    """The arm's stiffness moves to a new value, as a raised cosine."""

    at: NonNegative
    stiffness: NonNegativePerAxis
    ramp: NonNegative = 0.2


class HumanArmSpec(ContactSpec):
    """A person's arm: a spring and a damper from the port to where they want it.

    In six axes, the last three of six numbers in a gain make the hand turn the tool too.
    """

    kind: Literal["human_arm"] = "human_arm"
    stiffness: NonNegativePerAxis
    damping: NonNegativePerAxis = 0.0
    target: Target | None = None
    """Where the person wants the port over time, in m and rad. By default, at the start."""
    tense: Tensing | None = None

    def build(self, times: Array, axes: int) -> Contact:
        target = self.target.build(axes)(times) if self.target else np.zeros((len(times), axes))
        relaxed = np.zeros(axes) + with_rotation(self.stiffness, axes)
        stiffness = np.tile(relaxed, (len(times), 1))
        if tense := self.tense:
            change = with_rotation(tense.stiffness, axes) - relaxed
            if np.size(tense.stiffness) < 6:
                change[3:] = 0.0  # the wrist stays as it is
            stiffness += np.outer(rise(times, tense.at, tense.ramp), change)
        return HumanArm(target, stiffness, with_rotation(self.damping, axes))


class SurfaceSpec(ContactSpec):
    """A surface that the controller knows nothing of. The normal points towards it."""

    kind: Literal["surface"] = "surface"
    normal: Direction
    distance: NonNegative
    stiffness: Positive
    damping: NonNegative = 0.0
    patch: Annotated[Positive | None, BeforeValidator(needs_six_axes)] = None
    """In six axes, the side in m of a square tool face about the port, which carries moments."""
    face: Direction | None = None
    """Where that face looks at the start. By default, the world axis nearest to the normal."""

    @model_validator(mode="after")
    def _face_has_a_size(self) -> Self:
        if self.face is not None and self.patch is None:
            raise fault_at("face", "has no size. Give patch too, in m")
        return self

    def build(self, times: Array, axes: int) -> Contact:
        normal = with_rotation(self._unit_normal(), axes)
        surface = Surface(normal, self.distance, self.stiffness, self.damping)
        return surface if self.patch is None else FlatFace(surface, self._corners(self.patch))

    def notes(self) -> list[str]:
        if self.patch is None:
            return []
        clear = float((self._corners(self.patch) @ self._unit_normal()).max())
        inside = (
            f"The tool's face starts in the surface. A contact.distance of {clear:.3g} clears it."
        )
        return [inside] if clear > self.distance + 1e-9 else []

    def _unit_normal(self) -> Array:
        return as_array(self.normal) / np.linalg.norm(self.normal)

    def _corners(self, patch: float) -> Array:
        nearest_axis = np.eye(3)[np.argmax(np.abs(self.normal))]
        return square(patch, nearest_axis if self.face is None else as_array(self.face))


CONTACTS = Kinds[ContactSpec]("contact")
CONTACTS.register(HumanArmSpec)
CONTACTS.register(SurfaceSpec)
