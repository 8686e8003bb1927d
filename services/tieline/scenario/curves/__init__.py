"""A scenario's curves, fitted to its days and periods."""
