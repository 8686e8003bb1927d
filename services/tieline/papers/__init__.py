"""The five papers' cases, run through Tieline's own functions."""
