"""What to ask a source next. Nothing here holds SQL text, does I/O or reads a profile.

A *policy* proposes requests, and reads from the checker what their pages have left open. It certifies
nothing.
"""
