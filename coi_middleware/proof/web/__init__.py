"""The checker's rules for a shop's pages. `check_shop.py` lists the steps in order."""
