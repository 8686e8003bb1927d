"""Reading a province's published history."""
