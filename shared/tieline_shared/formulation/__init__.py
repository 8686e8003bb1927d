"""Plants, storage, water, reserves and slack, as equations. Nothing here searches."""
