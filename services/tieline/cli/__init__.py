"""The `tieline` command: arguments and printing, and nothing else."""
