"""Rules for the monthly markets and the month's settlement."""
