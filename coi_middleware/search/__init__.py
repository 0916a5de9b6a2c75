"""The exact top k from pages of rows. Nothing here holds SQL text, does I/O or reads a profile.

A search has three parts, which `loop.py` joins. A *policy* proposes requests, a *backend* answers each with
a page, and the *prover* alone says what the pages prove. `seams.py` declares what passes between them.
"""
