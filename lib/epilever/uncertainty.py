"""Bayesian calibration of the mobility model, and plans made against the whole posterior.

fit = el.uncertainty.infer("england", until="2020-05-23")
plan = el.uncertainty.plan(fit, days=120, weights={"school": 150, "work": 300, "other": 3})
"""

from epilever.analysis.mobility.experiments import Comparison, compare_planners
from epilever.analysis.mobility.planning import MobilityPlan, plan
from epilever.calibration.abc.posterior import Posterior
from epilever.calibration.abc.sampler import abc
from epilever.calibration.mobility.fit import Fit, stored_fit
from epilever.calibration.mobility.inference import infer
from epilever.inputs.mobility.scenario import MobilityScenario

__all__ = [
    "Comparison",
    "Fit",
    "MobilityPlan",
    "MobilityScenario",
    "Posterior",
    "abc",
    "compare_planners",
    "infer",
    "plan",
    "stored_fit",
]
