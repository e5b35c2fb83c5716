"""The papers' headline numbers, recomputed."""
