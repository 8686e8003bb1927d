"""Standard test cases, cleared on the models that the provincial market uses."""
