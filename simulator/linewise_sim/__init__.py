"""A SimPy model of SMT lines."""
