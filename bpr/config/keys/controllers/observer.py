"""`observer`, which stands beside `controller` because it serves every kind."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bpr.config.keys.spec import Spec
from bpr.config.keys.values import Positive


class ObserverSpec(Spec):
    """A momentum observer that cancels what the model misses."""

    bandwidth: Positive = 250.0
    """rad/s"""
    bound: Annotated[Positive, Field(le=1)] = 0.3
    """The most that it may cancel, as a share of each joint's rated torque."""


def _switchable(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


Observer = Annotated[
    ObserverSpec | None,
    BeforeValidator(_switchable, json_schema_input_type=ObserverSpec | bool | None),
]
