"""Charts and explorers of the age-and-activity model."""
