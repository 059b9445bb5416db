"""What the committee is shown. Central works it out, and the screens and the report present it."""
