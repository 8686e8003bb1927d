"""Excel workbooks, old and new, as sheets of cells."""
