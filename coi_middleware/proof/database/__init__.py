"""The checker for a database. Read `evidence.py`, then `closed_ranges.py`, then `conclude.py`."""
