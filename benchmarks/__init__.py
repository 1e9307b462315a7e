"""Time and memory of the product, against its baselines."""
