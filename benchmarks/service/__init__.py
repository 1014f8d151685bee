"""The running service, measured from outside through Mosquitto."""
