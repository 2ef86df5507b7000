"""Finds what a case's formulas do briefly in time or narrowly in space. See docs/events.md."""
