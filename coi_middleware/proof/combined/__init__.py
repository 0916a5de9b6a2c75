"""Statements on several shops, on groups and on whole lists, proved from the answers for single tables."""
