"""The clock's calls, carried by Redis."""
