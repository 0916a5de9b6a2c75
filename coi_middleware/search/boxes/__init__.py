"""What to ask a shop next. `search_shop.py` lists the steps. They may guess, since only the checker certifies."""
