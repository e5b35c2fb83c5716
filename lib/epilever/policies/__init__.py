"""What may be decided."""
