"""A scenario's monthly markets: their settings and tables."""
