"""The kinds of source that can be asked, and how a profile for one is drafted."""
