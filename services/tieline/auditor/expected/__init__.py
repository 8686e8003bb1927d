"""The auditor's own calculation of what each result should be."""
