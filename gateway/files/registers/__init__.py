"""Channel tables, survey sheets, and lists of devices and antennas, as hospitals keep them."""
