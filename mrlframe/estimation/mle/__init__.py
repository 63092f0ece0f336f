"""The search for the maximum of a likelihood, for any family and in any unit of time."""
