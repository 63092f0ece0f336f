"""From cells to life data: which column holds what, and what its values mean."""
