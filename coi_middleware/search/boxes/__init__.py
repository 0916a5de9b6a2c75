"""The search for a source that takes ranges and no OR, so that each request is a box."""
