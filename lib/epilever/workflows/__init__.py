"""Whole tasks that join a computation to its views."""
