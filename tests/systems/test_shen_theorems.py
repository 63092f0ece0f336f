"""How series and parallel structures move the peak of an upside-down bathtub MRL."""

import itertools

import numpy as np
import pytest
from scipy import integrate, optimize

import mrlframe as mf

PARTS = [
    mf.distribution("modified_weibull", a=1, b=0.25, lam=1),
    mf.distribution("additive_weibull", shape1=0.4, scale1=300, shape2=4, scale2=100),
]


def peak(subject):
    """Return the age of the last turn of the MRL, after which it falls, or 0 if it always does."""
    found = mf.change_points(subject)
    assert found.mrl[-1].kind == "max" if found.mrl else found.mrl_shape == "decreasing"
    return found.mrl[-1].age if found.mrl else 0.0


@pytest.mark.parametrize("part", PARTS)
def test_6_1_series_peaks_later_but_before_the_least_hazard(part):
    ages = [peak(part), *(peak(mf.series([part] * n)) for n in (2, 3, 10)), mf.change_points(part).hazard[0].age]
    assert all(earlier < later for earlier, later in itertools.pairwise(ages))


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("n", [2, 3, 8])
def test_6_2_and_6_3_parallel_peaks_earlier(part, n):
    system = mf.parallel([part] * n)
    assert peak(system) < peak(part)
    assert 0 < peak(system.given(failed=[])) < peak(part)


def test_burn_in_stops_at_the_peak_of_a_conditional_curve():
    known = mf.parallel([PARTS[0]] * 3).given(failed=[])
    age = mf.burn_in(known).age
    assert known.mrl(age) > known.mrl([0.999 * age, 1.001 * age]).max()


def test_6_5_2_unlike_parallel_parts_may_peak_later_than_either():
    def survival(t):
        first, second = np.exp(-(t**0.25) * np.exp(np.array([0.25, 1]) * t))
        return first + second - first * second

    best = optimize.minimize_scalar(
        lambda t: -integrate.quad(survival, t, 30, epsrel=1e-12)[0] / survival(t),
        bounds=(0.5, 3),
        options={"xatol": 1e-8},
    )
    parts = [mf.distribution("modified_weibull", a=1, b=0.25, lam=lam) for lam in (0.25, 1)]
    assert peak(mf.parallel(parts)) == pytest.approx(best.x, rel=1e-6, abs=0)
    assert best.x > 3 * max(map(peak, parts))
