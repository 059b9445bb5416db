"""MQTT: topics, payloads, the client, and the brokers that carry them."""
