"""A user's own constraints: what they see of a model, and how they join it."""
