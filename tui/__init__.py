"""The Textual app. It speaks MQTT only."""
