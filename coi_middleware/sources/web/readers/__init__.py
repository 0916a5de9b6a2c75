"""How rows are read from a reply."""
