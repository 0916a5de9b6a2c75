"""Auditing ranked lists against the order that the user meant."""
