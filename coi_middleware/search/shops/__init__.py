"""What to ask next of several shops, and of the groups in each."""
