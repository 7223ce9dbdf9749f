"""Playing charts through the real players, and reading them back from the screen."""
