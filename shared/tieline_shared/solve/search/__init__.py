"""Quick ways to a good commitment and a bound. They see only a matrix, never a market."""
