"""Design N-1 secure off-grid microgrids and prove the design under AC physics."""
