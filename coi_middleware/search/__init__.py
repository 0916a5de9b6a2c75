"""The exact top k from pages of rows."""
