"""The PEP 249 connection and cursor that users hold."""
