"""Draws and typesets anyone's results. This package reads what runs wrote, and never solves."""
