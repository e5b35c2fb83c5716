"""Fitting the age-and-activity model to hospital and mobility data."""
