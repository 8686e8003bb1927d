"""An open-loop, bounded load on the clearing services."""
