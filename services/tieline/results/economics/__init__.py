"""True costs, flows and gains."""
