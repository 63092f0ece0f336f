"""Base classes that derive `cumhazard` from the cdf, the survival, the density, the hazard, the MRL or the quantiles.

Each also offers `cumhazard_error`, the absolute error of H beyond rounding, for what its input cannot know.
"""
