"""Participants' own programs: their Redis users, and their sealed orders."""
