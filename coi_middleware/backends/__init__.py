"""What answers the search's requests, and the report on an answer."""
