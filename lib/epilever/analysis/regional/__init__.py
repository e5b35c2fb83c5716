"""Experiments on regional schedules."""
