"""Rules for daily settlement."""
