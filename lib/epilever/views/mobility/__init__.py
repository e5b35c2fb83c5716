"""Charts of posteriors, and of the plans made against them."""
