"""The running service: MQTT, journal, replanning loop, metrics and HTTP."""
