"""Charts and the explorer of the feedback chapter."""
