"""Plants, storage, water, reserves and prices, as equations. `model` lists them all."""
