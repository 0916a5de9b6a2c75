"""Policies for a source that can filter on any stretch of the user's order, as SQL can."""
