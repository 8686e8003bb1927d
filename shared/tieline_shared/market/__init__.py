"""What several markets know: the operating day, plans, merit order and ties."""
