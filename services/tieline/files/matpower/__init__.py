"""MATPOWER case files, and the part of MATLAB that they use."""
