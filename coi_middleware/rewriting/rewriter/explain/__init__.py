"""The reasoning behind a rewrite, as data, text and a plot."""
