"""Feedback control: rules that react to reports, and Li et al.'s model of contacts by status."""

from epilever.analysis.feedback.surprises import compare_policies
from epilever.models.status import StatusModel, simulate
from epilever.policies.observation import Measurement, Observation
from epilever.policies.reactive import run_rule
from epilever.policies.status import SwitchingRule
from epilever.policies.triggers import HybridTrigger, IcuTrigger
from epilever.solvers.feedback.projected_gradient import optimal_control
from epilever.solvers.feedback.replanning import Replanner
from epilever.solvers.feedback.slope_search import best_switching_rule
from epilever.solvers.trigger_search import TriggerSearch

__all__ = [
    "HybridTrigger",
    "IcuTrigger",
    "Measurement",
    "Observation",
    "Replanner",
    "StatusModel",
    "SwitchingRule",
    "TriggerSearch",
    "best_switching_rule",
    "compare_policies",
    "optimal_control",
    "run_rule",
    "simulate",
]
