"""The server, replicas and solvers that a run starts."""
