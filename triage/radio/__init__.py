"""Radio facts and rules: channels, the register, surveys and devices."""
