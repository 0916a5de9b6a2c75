"""Answering ranked SQL from an HTTP search API."""
