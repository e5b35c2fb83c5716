"""Plans made against a posterior, and experiments on them."""
