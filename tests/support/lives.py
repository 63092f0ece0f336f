"""Short names for the lifetimes that the tests of ageing and decisions keep coming back to."""

import numpy as np

import mrlframe as mf


def weibull(shape, scale=1.0):
    return mf.distribution("weibull", shape=shape, scale=scale)


def lognormal(sigma, mu=0.0):
    return mf.distribution("lognormal", mu=mu, sigma=sigma)


def bathtub():
    """h = t^-0.75 (0.25 + t) e^t, which is least at 0.25."""
    return mf.distribution("modified_weibull", a=1, b=0.25, lam=1)


def one_formula(life):
    return mf.from_cumhazard(life.cumhazard, support=life.support())


def stepwise(rates):
    """A hazard of rates[i] from age i, with its jumps undeclared."""
    ages = np.arange(len(rates))
    levels = np.concatenate([[0], np.cumsum(rates[:-1])])
    return mf.from_cumhazard(lambda t: np.interp(t, ages, levels) + rates[-1] * np.maximum(t - ages[-1], 0))


def in_floats(formula):
    """The same formula, kept from the arithmetic that would restore its digits."""
    return lambda t: formula(np.asarray(t))
