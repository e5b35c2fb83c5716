"""Optimal control and switching rules for the status model, and re-planning."""
