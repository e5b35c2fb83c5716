"""Experiments in which the epidemic differs from the plan."""
