"""Writing a profile for a shop, and trying out what it declares."""
