"""A year of timestamped series, and the representative days that stand for it."""
