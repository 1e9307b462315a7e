"""The DistFlow re-dispatch with Ipopt, and repair."""
