"""Files as hospitals and instruments save them."""
