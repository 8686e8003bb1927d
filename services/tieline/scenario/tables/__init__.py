"""A scenario's tables, and their checks."""
