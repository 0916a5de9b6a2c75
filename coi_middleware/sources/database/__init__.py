"""The search's requests as statements, for any PEP 249 driver. `answer.py` follows one statement through."""
