"""Tables with named columns: finding the header, and reading each column's values."""
