"""Shen (2009), tables 3.2 and 3.4."""

import numpy as np
import pytest

import mrlframe as mf
from fitting import loglik


@pytest.mark.parametrize(
    ("name", "family", "params", "aic"),
    [
        ("aarset", "weibull_extension", [13.747, 0.5877, 0.00876], "469.29"),
        ("aarset", "modified_weibull", [0.0624, 0.3548, 0.02332], "460.31"),
        ("aarset", "ubmrl", [3.3097, 44.1388, 0.04428], "447.76"),
        ("wang", "weibull_extension", [134.049, 0.75226, 0.00255], "224.234"),
        ("wang", "modified_weibull", [0.01493, 0.6468, 0.003612], "223.866"),
        ("wang", "additive_weibull", [0.8612, 1 / 0.0043, 6.3505, 1 / 0.002747], "224.154"),
        ("wang", "ubmrl", [1.7694, 171.564, 0.00823], "222.108"),
    ],
)
def test_the_rows_that_reproduce(name, family, params, aic):
    fit = mf.fit(mf.example_data(name), family)
    assert list(fit.params.values()) == pytest.approx(params, rel=2e-3, abs=0)  # 0.00255 has three digits.
    assert f"{fit.aic:.{len(aic.partition('.')[2])}f}" == aic


def test_the_additive_weibull_on_aarset_is_the_best_interior_maximum():
    data = mf.example_data("aarset")
    fit = mf.fit(data, "additive_weibull")
    assert (fit.converged, round(fit.aic, 3)) == (True, 420.193)
    spike = mf.distribution("additive_weibull", shape1=0.9, scale1=47, shape2=1e15, scale2=86)
    assert loglik(spike, data) > fit.loglik


@pytest.mark.parametrize(("name", "printed_aic"), [("aarset", 463.13), ("wang", 222.494)])
def test_the_exponentiated_weibull_has_no_maximum(name, printed_aic):
    data = mf.example_data(name)
    with pytest.warns(mf.AccuracyWarning, match="edge"):
        fit = mf.fit(data, "exponentiated_weibull")
    assert not fit.converged
    assert fit.aic < printed_aic - 1
    # The limit is F = (t / greatest)**c, whose maximum has a closed form.
    logs = np.log(data.lower / data.lower.max())
    c = -data.units / (data.count @ logs)
    assert fit.loglik == pytest.approx(data.count @ (np.log(c / data.lower) + c * logs), abs=0.01)
