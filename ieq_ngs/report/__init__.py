"""Figures, tables, claims and the page. This package reads what runs wrote, and never solves."""
