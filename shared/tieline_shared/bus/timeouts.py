"""How long a run waits, unless it is told otherwise."""

# For a sign of life from a service.
PATIENCE_S = 60.0
# For the order of a participant's own program.
PARTICIPANT_TIMEOUT_S = 10.0
# For a step's search for a better result.
SOLVE_TIMEOUT_S = 3600.0
