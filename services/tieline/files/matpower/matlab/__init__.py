"""The small part of MATLAB that case files use. Any other code is refused, by its line."""
