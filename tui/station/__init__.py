"""The nurses' station."""
