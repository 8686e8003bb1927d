"""Constraints that are stated once for an array of periods, and their matrix."""
