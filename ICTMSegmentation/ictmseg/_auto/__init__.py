"""Proposing outlines, measuring them, ranking them, and the sizes on offer."""
