"""The independent witness: pandapower, the audit of every limit, and the report."""
