"""The commands that clear one market on its own."""
