"""Regression of life on covariates, by accelerated failure time or proportional hazards, for any family."""
