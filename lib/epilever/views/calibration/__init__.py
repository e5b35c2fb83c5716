"""Charts, explorer and report of a fit to hospital data."""
