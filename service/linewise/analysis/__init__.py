"""From a plan to its simulation: validation and what-ifs."""
