"""Units of measure, and where a file may state them."""
