"""The running service, between the broker, the engine and the store."""
