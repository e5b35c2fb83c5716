"""Scheduling levels of restriction across regions, after Biswas and Alfandari (2021).

france = Country.load("france-scheduling")
schedule = optimize(france, budget=6.5, weeks=10)
schedule.levels, schedule.infections, schedule.status, schedule.gap
"""

from epilever.inputs.regional.country import Country
from epilever.inputs.regional.synthetic import synthetic_country
from epilever.policies.regional.rules import Rules
from epilever.solvers.regional.results import Outcome, Schedule
from epilever.solvers.regional.scheduling import allowed_sequences, optimize, simulate

__all__ = [
    "Country",
    "Outcome",
    "Rules",
    "Schedule",
    "allowed_sequences",
    "optimize",
    "simulate",
    "synthetic_country",
]
