"""Fitting offers to a history."""
