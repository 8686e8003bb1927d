"""Builds the container images. It needs only Python's standard library."""
