"""What to ask a shop next. `search_shop.py` lists the steps, which may guess: only the checker certifies."""
