"""Building blocks that the views share."""
