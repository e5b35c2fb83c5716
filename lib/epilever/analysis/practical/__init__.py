"""What survives of targeting in practical forms, and what tests add."""
