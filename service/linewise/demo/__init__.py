"""The example plant and the simulated factory that runs it."""
