"""Finding the rows, the columns and the total in one reply. Nothing here sends a request."""
