"""A replica's work on its streams, through any outage."""
