"""Linear algebra that scenarios and models share."""

import numpy as np


def spectral_radius(matrix: np.ndarray) -> float:
    """The largest modulus of an eigenvalue. Of a next-generation matrix, that is R."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())
