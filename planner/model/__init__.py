"""The constraints, one module for each physical concern. Numbers in brackets are the paper's equations.

Each takes a decision either as a variable or as a number, so the planner and the recovery share them.
"""
