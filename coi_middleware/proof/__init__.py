"""What the requests sent and the replies received prove. Nothing here searches or does I/O."""
