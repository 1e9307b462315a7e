"""The least-cost N-1 secure design under LinDistFlow."""
