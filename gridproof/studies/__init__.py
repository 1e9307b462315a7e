"""A case over a grid of changes: the study file, its variants, the runner, and one table and plot."""
