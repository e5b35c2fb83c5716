"""What may be decided for each region: one level a week, within operating rules."""
