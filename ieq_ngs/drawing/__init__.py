"""Draws anyone's fields and histories with matplotlib."""
