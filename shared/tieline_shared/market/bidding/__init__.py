"""Orders: what a strategy is shown, how buyers bid, and the forms that an order takes."""
