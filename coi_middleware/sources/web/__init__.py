"""The search's requests as HTTP, and the rows in the replies."""
