"""From the factory state to a plan."""
