"""The keys of a case: the kind of each value, and what the keys ask of one another."""
