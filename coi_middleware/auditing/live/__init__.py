"""Auditing a live source: its own page for each statement, against the certified answer."""
