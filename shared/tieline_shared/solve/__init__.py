"""From Pyomo models to HiGHS, and the processes that solve."""

THREAD_NAME = "tieline-highs"
