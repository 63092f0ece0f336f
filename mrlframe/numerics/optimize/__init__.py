"""Maximisation of any objective, with a verdict on what kind of point was found."""
