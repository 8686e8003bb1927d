"""The keys of scenario.toml, and their checks."""
