"""Slow work in processes of its own: planning, validation and what-ifs."""
