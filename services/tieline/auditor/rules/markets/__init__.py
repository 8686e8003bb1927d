"""Rules for the daily markets."""
