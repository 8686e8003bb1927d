"""A study's whole runs as jobs, for workers on any host."""
