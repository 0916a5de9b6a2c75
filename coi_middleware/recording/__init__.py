"""Keeping one answer's requests and replies in a file, and checking it again with the source gone."""
