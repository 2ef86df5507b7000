"""What users get of a run: its fields and its folder."""
