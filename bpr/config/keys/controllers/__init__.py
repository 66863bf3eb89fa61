"""`controller`: every kind is registered here."""

from bpr.config.keys.controllers import baselines, paper, torque_level
from bpr.config.keys.controllers.observer import Observer
from bpr.config.keys.controllers.spec import (
    ControllerSpec,
    HorizonSpec,
    RealizerSpec,
    RecedingHorizonSpec,
    Setting,
)
from bpr.config.keys.spec import Kinds

__all__ = [
    "CONTROLLERS",
    "ControllerSpec",
    "HorizonSpec",
    "Observer",
    "RealizerSpec",
    "RecedingHorizonSpec",
    "Setting",
]

CONTROLLERS = Kinds[ControllerSpec]("controller")
CONTROLLERS.register(paper.PredictiveSpec)
CONTROLLERS.register(paper.ReactiveSpec)
CONTROLLERS.register(baselines.CbfSpec)
CONTROLLERS.register(baselines.GovernorSpec)
CONTROLLERS.register(baselines.SafetyFilterSpec)
CONTROLLERS.register(baselines.PredictiveAdmittanceSpec)
CONTROLLERS.register(baselines.MpicSpec)
CONTROLLERS.register(torque_level.CartesianImpedanceSpec)
CONTROLLERS.register(torque_level.PositionAdmittanceSpec)
