"""Charts of decision trees, and of how well they explain and act."""
