"""The plant, its orders, events, state and plan. No I/O and no clock."""
