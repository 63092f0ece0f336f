"""Stand-ins for `np` and `special` that work in mpmath, so that one formula serves as its own reference."""

from types import SimpleNamespace

import mpmath as mp

_TAIL_DIGITS = 40
"""A small tail needs no more, however many digits 1 less that tail is given."""


def _tail(function, *arguments, **options):
    with mp.workdps(_TAIL_DIGITS):
        return function(*map(mp.mpf, arguments), **options)


def _erfc(x):
    return 2 - _erfc(-x) if x < 0 else _tail(mp.erfc, x) if x > 6 else mp.erfc(x)


def _gammaincc(k, x):
    if x < k:
        return 1 - _tail(mp.gammainc, k, 0, x, regularized=True)
    return _tail(mp.gammainc, k, x, mp.inf, regularized=True)


def _betainc(a, b, x):
    return _tail(mp.betainc, a, b, 0, x, regularized=True) if x <= 0.5 else 1 - _betainc(b, a, 1 - x)


def _gamma(x):
    # At thousands of digits it takes minutes.
    with mp.workdps(min(mp.mp.dps, 200)):
        return mp.gamma(x)


def _kv(v, x):
    return mp.besselk(v, x) if x < 1e-5 else _tail(mp.besselk, v, x)


NUMPY = SimpleNamespace(
    **{name: getattr(mp, name) for name in ("exp", "expm1", "log", "log1p", "sqrt", "power", "pi", "e")},
    **{name: getattr(mp, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": getattr(mp, f"a{name}") for name in ("sin", "cos", "tan", "sinh")},
    where=lambda condition, chosen, otherwise: chosen if condition else otherwise,
    maximum=max,
    abs=abs,
)
SPECIAL = SimpleNamespace(
    erf=lambda x: 1 - _erfc(x),
    erfc=_erfc,
    ndtr=lambda x: _erfc(-x / mp.sqrt(2)) / 2,
    log_ndtr=lambda x: mp.log(_erfc(-x / mp.sqrt(2)) / 2),
    expit=lambda x: 1 / (1 + mp.exp(-x)),
    gamma=_gamma,
    gammainc=lambda k, x: 1 - _gammaincc(k, x),
    gammaincc=_gammaincc,
    betainc=_betainc,
    exp1=lambda x: mp.e1(x) if x < 1 else _tail(mp.e1, x),
    kv=_kv,
    i0=lambda x: mp.besseli(0, x) if x < 1 else _tail(mp.besseli, 0, x),
)
