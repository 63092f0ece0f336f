"""The kit passes sound families, and tells the author of each unsound one what is wrong."""

import math
import re
import subprocess
import sys

import attrs
import numpy as np
import pytest
from scipy import special

import mrlframe as mf
from mrlframe.plugin import (
    FromHazard,
    FromMrl,
    FromPdf,
    FromSf,
    ParameterError,
    between,
    log1mexp,
    nonnegative,
    positive,
    real,
)
from mrlframe.testing import ConformanceError, cases, conformance_test


@attrs.frozen
class Plain:
    """A Weibull as a textbook prints it."""

    shape: float = positive(typical=(0.5, 3))
    scale: float = positive(time_power=1)

    def z(self, t):
        return (t / self.scale) ** self.shape

    def cumhazard(self, t):
        return self.z(t)


def slope(self, t):
    return self.shape * self.z(t) / t


@attrs.frozen
class Pareto:
    """A Lomax with every fast path. Its typical shapes leave out the mean, or the variance, or neither."""

    shape: float = positive(typical=(0.6, 5))
    scale: float = positive(time_power=1)

    def cumhazard(self, t):
        return self.shape * np.log1p(t / self.scale)

    def hazard(self, t):
        return self.shape / (self.scale + t)

    def loghazard(self, t):
        return np.log(self.shape / (self.scale + t))

    def logcdf(self, t):
        return log1mexp(self.cumhazard(t))

    def inverse_cumhazard(self, level):
        return self.scale * np.expm1(level / self.shape)

    def mrl(self, t):
        return (self.scale + t) / (self.shape - 1) if self.shape > 1 else np.inf

    def residual_var(self, t):
        return self.mrl(t) ** 2 * self.shape / (self.shape - 2) if self.shape > 2 else np.inf


@attrs.frozen
class LinearHazard:
    a: float = positive()
    b: float = positive()

    def cumhazard(self, t):
        return self.a * t + self.b * t * t / 2


@attrs.frozen
class Stepped:
    """The hazard doubles at age 1, and the family does not say so."""

    rate: float = positive()

    def cumhazard(self, t):
        return self.rate * (t + np.maximum(t - 1, 0))

    def hazard(self, t):
        return np.where(t < 1, self.rate, 2 * self.rate)


@attrs.frozen
class Cured:
    """A share of the units never fails."""

    share: float = between(0, 1, typical=(0.2, 0.7))
    rate: float = positive(time_power=-1)

    def cumhazard(self, t):
        return -np.log1p((1 - self.share) * np.expm1(-self.rate * t))

    def hazard(self, t):
        return self.rate / (1 + self.share / (1 - self.share) * np.exp(self.rate * t))


@attrs.frozen
class Guaranteed:
    start: float = nonnegative(time_power=1)
    scale: float = positive(time_power=1)

    def support(self):
        return self.start, math.inf

    def cumhazard(self, t):
        return ((t - self.start) / self.scale) ** 3


@attrs.frozen
class Narrow:
    mu: float = real()
    sigma: float = positive(typical=(1e-4, 1e-2))

    def cumhazard(self, t):
        return -special.log_ndtr((self.mu - np.log(t)) / self.sigma)


class Fixed:
    def cumhazard(self, t):
        return t * t


@attrs.frozen
class Memoryless:
    rate: float = positive(time_power=-1)

    def cumhazard(self, t):
        return self.rate * t

    @classmethod
    def estimate(cls, data):
        exact = data.lower == data.upper
        if not (exact | np.isinf(data.upper)).all():
            return None
        return {"rate": (data.count @ exact) / (data.count @ (data.lower - data.entry))}


@attrs.frozen
class ByHazard(FromHazard):
    shape: float = positive(typical=(0.5, 3))
    scale: float = positive(time_power=1)

    def hazard(self, t):
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)


@attrs.frozen
class ByLogpdf(FromPdf):
    rate: float = positive(time_power=-1)

    def logpdf(self, t):
        return 2 * np.log(self.rate) + np.log(t) - self.rate * t


@attrs.frozen
class ByPdf(FromPdf):
    rate: float = positive(time_power=-1)

    def pdf(self, t):
        return self.rate**2 * t * np.exp(-self.rate * t)


@attrs.frozen
class BySf(FromSf):
    scale: float = positive(time_power=1)

    def sf(self, t):
        return 1 / np.cosh(t / self.scale)


@attrs.frozen
class ByMrl(FromMrl):
    scale: float = positive(time_power=1)

    def mrl(self, t):
        return self.scale * (1 + 1 / (1 + t / self.scale))


SOUND = [Plain, Pareto, LinearHazard, Stepped, Cured, Guaranteed, Narrow, Fixed, Memoryless]


@pytest.mark.parametrize("family", SOUND)
def test_a_sound_family_passes(family):
    assert failures(family) == {}


@pytest.mark.parametrize("family", [ByHazard, ByLogpdf, ByPdf, BySf, ByMrl])
def test_a_family_with_a_derived_cumhazard_passes(family):
    for case in cases(family, draws=0):
        if case.label == "huge_unit":
            case.run()


def failures(family, *checks):
    found = {}
    for case in cases(family, draws=0):
        if case.check not in found and (case.check in checks or not checks):
            try:
                case.run()
            except ConformanceError as error:
                found[case.check] = str(error)
    return found


def faulty(base, **methods):
    # Held in floats, where the faults of rounding show.
    return type("Faulty", (base,), {"floats_suffice": True, **methods})


def estimator(rate):
    return faulty(Memoryless, estimate=classmethod(lambda cls, data: {"rate": rate(data, data.upper < np.inf)}))


@attrs.define
class Mutable:
    rate: float = positive()

    def cumhazard(self, t):
        return self.rate * t


FAULTS = {
    "sign slip in the MRL": (
        faulty(Pareto, mrl=lambda s, t: (s.scale - t) / (s.shape - 1)),
        "mrl",
        r"mrl is -?\S+ at age \S+, but cumhazard implies",
    ),
    "MRL wrong in the seventh digit": (
        faulty(Pareto, mrl=lambda s, t: Pareto.mrl(s, t) * (1 + 1e-7)),
        "mrl",
        "delete mrl",
    ),
    "finite MRL of a heavy tail": (
        faulty(Pareto, mrl=lambda s, t: (s.scale + t) / abs(s.shape - 1)),
        "mrl",
        "too heavy .* return inf",
    ),
    "MRL that overflows": (
        faulty(
            Plain,
            mrl=lambda s, t: (
                s.scale * math.gamma(1 + 1 / s.shape) * special.gammaincc(1 / s.shape, s.z(t)) * np.exp(s.z(t))
            ),
        ),
        "mrl",
        "overflows in a tail",
    ),
    "second moment for the variance": (
        faulty(Memoryless, residual_var=lambda s, t: 2 / s.rate**2),
        "residual_var",
        "is 2 times that",
    ),
    "hazard off by a factor": (faulty(Plain, hazard=lambda s, t: slope(s, t) / 2), "hazard", "is 0.5 times that"),
    "hazard off by a millionth": (faulty(Plain, hazard=lambda s, t: slope(s, t) * 1.000001), "hazard", "factor"),
    "hazard as pdf / sf": (
        faulty(Plain, hazard=lambda s, t: slope(s, t) * np.exp(-s.z(t)) / np.exp(-s.z(t))),
        "hazard",
        "hazard is nan .* underflows",
    ),
    "log-density for the log-hazard": (
        faulty(Plain, loghazard=lambda s, t: np.log(slope(s, t)) - s.z(t)),
        "loghazard",
        "cumhazard implies",
    ),
    "log of 1 - sf": (faulty(Plain, logcdf=lambda s, t: np.log(1 - np.exp(-s.z(t)))), "logcdf", "cumhazard implies"),
    "inverse with the power upside down": (
        faulty(Plain, inverse_cumhazard=lambda s, level: s.scale * level**s.shape),
        "inverse_cumhazard",
        "at level .* Derive it",
    ),
    "1 - cdf": (
        faulty(Plain, cumhazard=lambda s, t: -np.log1p(np.expm1(-s.z(t)))),
        "right_tail",
        "to inf at age .* 1 - cdf cancels",
    ),
    "log of an sf that underflows": (
        faulty(Plain, cumhazard=lambda s, t: np.where(s.z(t) < 1, s.z(t), -np.log(np.exp(-s.z(t))))),
        "right_tail",
        r"jumps from 74\d.* underflows",
    ),
    "1 - cdf as the sf": (
        faulty(BySf, sf=lambda s, t: 1 + np.expm1(-np.asarray(t) / s.scale)),
        "right_tail",
        "1 - cdf cancels",
    ),
    "density without its constant": (faulty(ByPdf, pdf=lambda s, t: np.exp(-s.rate * t)), "monotone", "integrate to 1"),
    "clipped sf": (faulty(Plain, cumhazard=lambda s, t: np.minimum(s.z(t), 690.0)), "right_tail", "Do not clip"),
    "log of an sf near 1": (
        faulty(Plain, cumhazard=lambda s, t: np.log(1 + s.z(t))),
        "left_tail",
        "is 0 up to age .* np.log1p",
    ),
    "cancellation that never reaches 0": (
        faulty(Plain, cumhazard=lambda s, t: (1e3 + s.z(t)) - 1e3 + 1e-9 * s.z(t)),
        "left_tail",
        "noise of",
    ),
    "log S for -log S": (faulty(Plain, cumhazard=lambda s, t: -s.z(t)), "monotone", "check its sign"),
    "S for -log S": (faulty(Plain, cumhazard=lambda s, t: np.exp(-s.z(t))), "monotone", "check its signs"),
    "negative hazard in mid-life": (
        faulty(Plain, cumhazard=lambda s, t: s.z(t) + 1.2 * np.sin(np.minimum(s.z(t), 6))),
        "monotone",
        "fall",
    ),
    "inf / inf": (
        faulty(Plain, cumhazard=lambda s, t: s.z(t) * np.exp(s.z(t)) / np.exp(s.z(t))),
        "monotone",
        "is nan .* inf / inf",
    ),
    "no constant of integration": (faulty(Plain, cumhazard=lambda s, t: np.exp(s.z(t))), "support", "tends to 1, not"),
    "support that ends early": (faulty(Plain, support=lambda s: (0, s.scale)), "support", "0.367879 still survives"),
    "support that starts late": (faulty(Plain, support=lambda s: (s.scale, math.inf)), "support", "tends to 1, not"),
    "negative support": (faulty(Plain, support=lambda s: (-1, 1)), "support", "0 <= low < high"),
    "undeclared end": (
        faulty(Plain, cumhazard=lambda s, t: -s.shape * np.log1p(-np.minimum(t / s.scale, 1))),
        "right_tail",
        r"declare support\(\)",
    ),
    "undeclared start": (
        faulty(Plain, cumhazard=lambda s, t: s.z(np.maximum(t - s.scale, 0))),
        "left_tail",
        r"declare support\(\)",
    ),
    "scalar formula": (
        faulty(Plain, cumhazard=lambda s, t: math.pow(t / s.scale, s.shape)),
        "arrays",
        "use np.exp for math.exp",
    ),
    "misspelt parameter": (
        faulty(Plain, cumhazard=lambda s, t: t / s.scael),
        "arrays",
        r"AttributeError in <lambda> \(test_suite.py, line \d+\).*scael",
    ),
    "column for a vector": (faulty(Plain, cumhazard=lambda s, t: s.z(t)[:, None]), "arrays", "one value for each age"),
    "presumes sorted ages": (
        faulty(Plain, cumhazard=lambda s, t: np.maximum.accumulate(s.z(t))),
        "arrays",
        "when shuffled",
    ),
    "single precision": (faulty(Plain, cumhazard=lambda s, t: s.z(t).astype("f4")), "arrays", "return float64"),
    "noisy for the table": (
        faulty(Plain, cumhazard=lambda s, t: s.z(t) * (1 + 3e-8 * np.sin(1e9 * np.log(t)))),
        "residual_life",
        "may be wrong",
    ),
    "unused parameter": (faulty(Plain, cumhazard=lambda s, t: t**s.shape), "parameters", "not depend on scale"),
    "mutable": (Mutable, "parameters", "attrs.frozen"),
    "local class": (faulty(Plain), "pickling", "top level of a module"),
    "estimator that takes survivors for failures": (
        estimator(lambda d, failed: d.count.sum() / (d.count @ (d.lower - d.entry))),
        "estimate",
        "return None for censored data",
    ),
    "estimator that ignores counts": (
        estimator(lambda d, failed: failed.sum() / (d.lower - d.entry).sum()),
        "estimate",
        "return None for counted data",
    ),
    "estimator that ignores entry": (
        estimator(lambda d, failed: (d.count @ failed) / (d.count @ d.lower)),
        "estimate",
        "return None for left-truncated data",
    ),
    "estimator that takes an interval for its start": (
        estimator(lambda d, failed: (d.count @ failed) / (d.count @ (d.lower - d.entry))),
        "estimate",
        "return None for interval data",
    ),
    "fit that misses": (estimator(lambda d, failed: 2 / d.lower.mean()), "recovery", "cdf is off by"),
}


@pytest.mark.parametrize(("family", "check", "advice"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_found_and_explained(family, check, advice):
    message = failures(family, check).get(check, "it passed")
    assert re.search(advice, message), message
    assert re.match(r"\w+\(\w+=[\d.]+", message)


def test_a_wrong_fast_path_fails_its_own_check_only():
    family = FAULTS["sign slip in the MRL"][0]
    assert failures(family, "mrl", "hazard", "monotone", "left_tail", "right_tail").keys() == {"mrl"}


def sets(family, **options):
    return {case.label: case.params for case in cases(family, **options)}


def test_draws_are_seeded_and_typical():
    drawn = sets(Plain, draws=20)
    assert drawn == sets(Plain, draws=20) != sets(Plain, draws=20, seed=1)
    assert len({params["shape"] for params in drawn.values()}) == len(drawn) == 25
    assert all(0.5 <= params["shape"] <= 3 for params in drawn.values())


def test_units_follow_the_declared_powers():
    assert 4e-10 <= sets(Plain)["tiny_unit"]["scale"] <= 4e-9
    assert 4e-10 <= sets(Memoryless)["huge_unit"]["rate"] <= 4e-9
    assert "tiny_unit" not in sets(LinearHazard)


def test_a_closed_end_of_a_domain_is_tried():
    assert sets(Guaranteed)["start=0"]["start"] == 0


def refusing(rule):
    @attrs.frozen
    class Ruled(LinearHazard):
        def __attrs_post_init__(self):
            if not rule(self):
                raise ParameterError("against the rule")

    return Ruled


def test_refused_sets_are_drawn_again():
    drawn = sets(refusing(lambda s: s.a > 2 * s.b), draws=10)
    assert len(drawn) == 11
    assert all(params["a"] > 2 * params["b"] for params in drawn.values())


def test_a_family_that_refuses_everything_does_not_pass_with_no_cases():
    with pytest.raises(mf.FamilyError, match=r"against the rule.* declare typical"):
        cases(refusing(lambda s: False))


def test_a_crash_in_the_constructor_is_not_taken_for_a_rule():
    assert "AttributeError" in failures(refusing(lambda s: s.c), "parameters")["parameters"]


def test_an_undeclared_parameter_is_named():
    @attrs.frozen
    class Undeclared(Fixed):
        rate: float

    with pytest.raises(mf.FamilyError, match=r"rate: float = positive\(\)"):
        cases(Undeclared)


def test_given_parameters_are_validated_and_added():
    assert sets("weibull", params=[{"shape": 0.01, "scale": 3}])["given1"] == {"shape": 0.01, "scale": 3}
    with pytest.raises(mf.ParameterError, match="weibull: shape must be positive"):
        cases("weibull", params=[{"shape": -1, "scale": 3}])
    with pytest.raises(mf.ParameterError, match="draws must be a whole number"):
        cases("weibull", draws=-1)


def test_pytest_gets_one_case_for_each_check_and_set():
    (mark,) = conformance_test(LinearHazard, draws=2).pytestmark
    ids = mark.kwargs["ids"]
    assert len(set(ids)) == len(mark.args[1]) == 9 * 5 + 2  # Nine checks on five sets, and the recovery on two.
    assert "LinearHazard-right_tail-draw2" in ids


def test_the_kit_runs_without_pytest():
    program = "import sys; sys.modules['pytest'] = None; import mrlframe.cli.main as m; sys.exit(m.main(sys.argv[1:]))"
    done = subprocess.run([sys.executable, "-c", program, "check", "exponential"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
