"""Altair charts and ipywidgets explorers."""
