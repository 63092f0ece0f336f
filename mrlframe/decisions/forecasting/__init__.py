"""Failures to come in a fleet: the renewal function, the count and its limits, and spares."""
