"""The joint benchmark: a run's days cleared as one regional market."""
