"""The checker's rules for a shop's pages."""
