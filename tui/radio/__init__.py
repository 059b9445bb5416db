"""The channel register, surveys and radio devices."""
