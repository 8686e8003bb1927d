"""A delivery day's statement."""
