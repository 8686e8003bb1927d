"""Curve files: named series with a value for each period of each day."""
