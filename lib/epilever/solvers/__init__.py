"""How it is decided."""
