"""Mixed-integer solvers behind one small interface."""
