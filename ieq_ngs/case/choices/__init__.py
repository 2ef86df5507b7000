"""Builds the model from the keys, and chooses what they leave open: B, the stabilisation and the width."""
