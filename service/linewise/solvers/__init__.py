"""Matrices in, matrices out. Knows nothing of orders or MQTT."""
