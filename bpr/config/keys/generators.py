"""`generator`: how the port should respond."""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from bpr.arrays import Array, as_array, as_matrix, rotation_matrix
from bpr.behavior.affine import Admittance, Affine, Impedance
from bpr.behavior.generator import Generator
from bpr.behavior.maxwell import Maxwell
from bpr.behavior.stiffening import Stiffening
from bpr.behavior.turning import TurningImpedance
from bpr.config.keys.defaults import ROTATION
from bpr.config.keys.spec import Kinds, Spec
from bpr.config.keys.targets import Target
from bpr.config.keys.values import (
    Angles,
    Gain,
    NonNegativeGain,
    NonNegativePerAxis,
    PerAxis,
    Positive,
    PositiveGain,
    PositivePerAxis,
    rows,
)
from bpr.poses import with_rotation


class GeneratorSpec(Spec):
    kind: str

    @abstractmethod
    def build(self, axes: int) -> Generator: ...


def _gains(spec: GeneratorSpec, axes: int) -> list[Array]:
    """In the order of `ROTATION`, which completes those that are given for translation alone."""
    defaults = ROTATION[spec.kind].items()
    return [with_rotation(getattr(spec, name), axes, rotation) for name, rotation in defaults]


class ImpedanceSpec(GeneratorSpec):
    """`M a + D v + K (p - equilibrium) = f`. Each gain is a number, one per axis or a matrix."""

    kind: Literal["impedance"] = "impedance"
    mass: PositiveGain
    damping: NonNegativeGain
    stiffness: NonNegativeGain
    rotation: Angles | None = None
    """Turns the gains' axes: degrees in the plane, [roll, pitch, yaw], or [w, x, y, z]."""
    equilibrium: Target | None = None
    """Where the spring is at rest over time, in m and rad. Any kind of `force` will do."""

    def build(self, axes: int) -> Generator:
        R = np.eye(axes) if self.rotation is None else rotation_matrix(self.rotation)
        if len(R) < axes:  # the same frame for rotation
            R = as_array(np.kron(np.eye(2), R))
        M, D, K = (R @ as_matrix(gain, axes) @ R.T for gain in _gains(self, axes))
        if self.equilibrium and axes == 6:
            return TurningImpedance(Impedance(M, D, K), self.equilibrium.build(axes))
        return Impedance(M, D, K, self.equilibrium.build(axes) if self.equilibrium else None)


class AdmittanceSpec(GeneratorSpec):
    """`T a + v = Y f`. Each gain is a number, one per axis or a matrix."""

    kind: Literal["admittance"] = "admittance"
    time_constant: PositiveGain
    gain: NonNegativeGain

    def build(self, axes: int) -> Generator:
        T, Y = _gains(self, axes)
        return Admittance(T, Y)


class AffineSpec(GeneratorSpec):
    """`a = C [p; v] + G f + offset`."""

    kind: Literal["affine"] = "affine"
    C: Annotated[list[list[float]], BeforeValidator(lambda value, info: rows(value, info, 2))]
    G: Gain
    offset: PerAxis = 0.0

    def build(self, axes: int) -> Generator:
        mass, damping, stiffness = ROTATION["impedance"].values()
        on_p, on_v = np.hsplit(as_array(self.C), 2)
        C = [
            with_rotation(on_p, axes, -stiffness / mass),
            with_rotation(on_v, axes, -damping / mass),
        ]
        G, offset = with_rotation(self.G, axes, 1 / mass), with_rotation(self.offset, axes)
        return Affine(np.hstack(C), G, offset)


class MaxwellSpec(GeneratorSpec):
    """A spring and a damper in series: springy under a short push, creeping under a long one."""

    kind: Literal["maxwell"] = "maxwell"
    mass: PositivePerAxis = 2.0
    damping: NonNegativePerAxis = 20.0
    """In parallel, N·s/m."""
    stiffness: NonNegativePerAxis = 300.0
    series_damping: PositivePerAxis = 400.0

    def build(self, axes: int) -> Generator:
        return Maxwell(*_gains(self, axes))


class StiffeningSpec(GeneratorSpec):
    """An impedance whose spring force is `K (1 + |p|² / length²) p`."""

    kind: Literal["stiffening"] = "stiffening"
    mass: PositivePerAxis = 2.0
    damping: NonNegativePerAxis = 36.0
    stiffness: NonNegativePerAxis = 100.0
    length: Positive = 0.03
    angle: Positive = 0.15
    """In six axes, the `length` of the rotation's spring, in rad."""

    def build(self, axes: int) -> Generator:
        M, D, K = _gains(self, axes)
        return Stiffening(M, D, K, self.length, self.angle)


GENERATORS = Kinds[GeneratorSpec]("generator")
for _spec in (ImpedanceSpec, AdmittanceSpec, AffineSpec, MaxwellSpec, StiffeningSpec):
    GENERATORS.register(_spec)
AnyGenerator = Annotated[GeneratorSpec, GENERATORS]
