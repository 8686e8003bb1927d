"""How a call reaches a service and is answered: the worker, inputs, replies and the log."""
