"""`sensor`, `model_error` and `timing`: what a scenario adds to the push and the contact."""

from typing import Annotated

from pydantic import Field

from bpr.config.keys.spec import Spec
from bpr.config.keys.values import NonNegative, Positive, WrenchPerAxis


class SensorSpec(Spec):
    """Noise is white, drawn on every tick, and given as a standard deviation."""

    noise: NonNegative = 0.0
    """N"""
    bias: WrenchPerAxis = 0.0
    """N"""
    drift: WrenchPerAxis = 0.0
    """N/s"""
    delay: NonNegative = 0.0
    """s"""
    encoder_noise: NonNegative = 0.0
    """rad"""
    encoder_velocity_noise: NonNegative = 0.0
    """rad/s"""
    encoder_bits: Annotated[int, Field(ge=1, le=52)] | None = None
    """Joint positions are rounded to one count of this many bits to a turn."""
    filter: Positive | None = None
    """A first-order low-pass on the force, in Hz."""
    deadband: NonNegative = 0.0
    """N. A smaller force reads as none, and a larger one as this much less."""


class ModelErrorSpec(Spec):
    """How the real robot differs from the controller's model."""

    payload: NonNegative = 0.0
    """kg at the port, which the force sensor does not feel."""
    mass_scale: Positive = 1.0
    friction_scale: NonNegative = 1.0
    """On joint friction and damping, of which the model knows nothing in any case."""


class Outage(Spec):
    """Every solve in `duration` seconds from `at` is dropped."""

    at: NonNegative
    duration: Positive


class TimingSpec(Spec):
    """What happens to solves, in simulated time."""

    latency: NonNegative = 0.0
    drop_probability: Annotated[NonNegative, Field(le=1)] = 0.0
    outages: list[Outage] = []
