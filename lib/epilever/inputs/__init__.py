"""Scenarios, bundled data, and readers for users' files."""
