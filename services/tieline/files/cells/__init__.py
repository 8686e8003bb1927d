"""What one cell holds: a number, a time, a zone or a word."""
