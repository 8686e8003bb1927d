"""A day's plants as a market: its equations, handed to a search, then dispatched and priced."""
