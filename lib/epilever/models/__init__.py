"""Dynamics and their derivatives. A model knows no solver."""
