"""Replaying a province's published prices. See docs/backtest.md."""
