"""An audit's findings for a reader: in the terminal, and as one web page."""
