"""Charts and the explorer for regional schedules."""
