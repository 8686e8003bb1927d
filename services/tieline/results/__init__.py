"""A run's tables and summary, computed from its event log alone. See docs/results.md."""
