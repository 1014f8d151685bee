"""MQTT: the service's session, its topics and payloads, the embedded broker and the sender."""
