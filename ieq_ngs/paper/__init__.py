"""The paper's figures, tables and claims, and the page that shows them. `items.py` lists them all."""
