import attrs
import numpy as np
import pandas as pd
import pytest

import mrlframe as mf
from fitting import KINDS, in_unit, observe, weibull
from mrlframe.errors import hold_accuracy_warnings


def test_each_group_gets_its_own_fit():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"part": rng.integers(300, size=3000), "hours": rng.exponential(50, 3000)})
    groups = mf.fit_groups(frame.hours, "exponential", by=frame.part)
    assert list(groups.fits) == frame.part.unique().tolist()
    means = frame.groupby("part").hours.mean().to_dict()
    assert {part: 1 / fit.params["rate"] for part, fit in groups.fits.items()} == pytest.approx(means)


def test_a_group_without_an_estimate_stops_no_other():
    data = mf.LifeData([1, 2, 3, 4, 5], [1, 1, 0, 0, 1], count=[1, 1, 1, 1, 0])
    groups = mf.fit_groups(data, "weibull", by=["a", "a", "b", "b", "c"])
    assert groups.fits == mf.fit_groups({"a": [1, 2]}, "weibull").fits
    assert "no failures" in groups.left_out["b"]
    assert "no units" in groups.left_out["c"]


@pytest.mark.parametrize(
    ("family", "fixed"), [("gamma", None), ("lomax", None), ("uniform", None), ("gompertz_makeham", {"b": 1.0})]
)
def test_groups_in_lock_step_equal_their_separate_fits(family, fixed):
    rng, sizes = np.random.default_rng(1), range(8, 24)
    data = {n: observe(weibull(1.3, 1), n, KINDS[n // 2 % 5] if family != "uniform" else "exact", rng) for n in sizes}
    data = {n: rows if fixed else in_unit(rows, 10.0 ** (n - 15)) for n, rows in data.items()}
    with hold_accuracy_warnings():
        together = mf.fit_groups(data, family, fixed=fixed).fits
        apart = {n: mf.fit(rows, family, fixed=fixed) for n, rows in data.items()}
    assert list(together) == list(sizes)
    for n, fit in together.items():
        assert (fit.converged, fit.at_bound) == (apart[n].converged, apart[n].at_bound)
        assert fit.loglik == pytest.approx(apart[n].loglik, abs=1e-8)
        assert fit.params == pytest.approx(apart[n].params, rel=1e-4, abs=0)


def test_no_error_of_one_group_stops_another():
    @attrs.frozen
    class Touchy(mf.families()["exponential"]):
        def cumhazard(self, t):
            if (t == 13).any():
                raise KeyError("thirteen")
            return self.rate * t

        @classmethod
        def estimate(cls, data):
            return {"rate": -1} if 7 in data.lower else None

    data = {"key": [13, 2], "parameter": [7, 2], "data": [1, -2]} | {n: [1, n] for n in range(20, 36)}
    with pytest.warns(UserWarning, match="group 'data': row 1"):
        groups = mf.fit_groups(data, Touchy)
    assert [1 / fit.params["rate"] for fit in groups.fits.values()] == pytest.approx((np.arange(20, 36) + 1) / 2)
    assert groups.left_out["key"] == "KeyError: 'thirteen'"
    assert "rate must be positive" in groups.left_out["parameter"]


def test_unconverged_fits_give_one_warning():
    with pytest.warns(mf.AccuracyWarning, match="2 of 2 fits") as caught:
        mf.fit_groups({"a": [4, 5, 6], "b": [7, 8, 9]}, "lomax")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("data", "by", "message"),
    [
        ([1, 2], ["a"], "a label for each of the 2 rows"),
        ([1, 2], ["a", np.nan], "row 1: by must be a label"),
        ([1, 2], pd.array(["a", None], dtype="string"), "row 1: by must be a label"),
        ({"a": [1, -2]}, None, "group 'a': row 1"),
        ([1, 2], None, "give either"),
    ],
)
def test_refusals(data, by, message):
    with pytest.raises(mf.MrlframeError, match=message):
        mf.fit_groups(data, "weibull", by=by)
