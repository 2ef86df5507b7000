"""Formulas as data: their parser, their derivatives, their bounds and their switches in time."""
