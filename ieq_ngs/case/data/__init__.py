"""Readers of the files that hold initial data. Each imports its library only when a file needs it."""
