"""Chooses the steps, and keeps track of their errors."""
