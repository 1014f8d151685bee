"""A SimPy model of SMT lines. It knows nothing of the planner, and so can catch its mistakes."""
