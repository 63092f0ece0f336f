import itertools

import mpmath as mp
import pytest

import mrlframe as mf

BRIDGE = [[0, 3], [1, 4], [0, 2, 4], [1, 2, 3]]


def exact_gain(paths, shapes, scales, t, part, failed=()):
    """Integrate the difference of two reliabilities, each a sum over all states, with 50 digits."""
    n = len(shapes)
    working = [s for s in itertools.product((0, 1), repeat=n) if any(all(s[i] for i in path) for path in paths)]

    def reliability(p):
        return mp.fsum(mp.fprod(p[i] if up else 1 - p[i] for i, up in enumerate(state)) for state in working)

    def difference(x):
        old = [mp.exp((mp.mpf(t) / s) ** c - ((t + x) / s) ** c) for c, s in zip(shapes, scales, strict=True)]
        old = [0 if i in failed else p for i, p in enumerate(old)]
        new = [mp.exp(-((x / scales[i]) ** shapes[i])) if i == part else p for i, p in enumerate(old)]
        return reliability(new) - reliability(old)

    with mp.workdps(40):
        return float(mp.quad(difference, [0, 1, 10, 30, 100, 300, 1000, 5000], maxdegree=5))


def weibulls(shapes, scales):
    return [mf.distribution("weibull", shape=c, scale=s) for c, s in zip(shapes, scales, strict=True)]


@pytest.mark.parametrize(
    ("paths", "shapes", "scales", "part", "failed"),
    [
        ([[0], [1], [2]], (2, 2, 2), (10, 1000, 1000), 0, ()),
        ([[0], [1], [2]], (2, 3, 3), (1, 1000, 900), 0, (0,)),
        ([[0, 1]], (2, 0.5), (30, 1e15), 1, ()),
        ([[0, 1], [0, 2]], (2, 2, 4), (100, 10, 3000), 1, ()),
        (BRIDGE, (3, 3, 2, 3, 3), (900, 1000, 10, 1000, 800), 2, ()),
    ],
)
def test_a_small_gain_keeps_its_digits(paths, shapes, scales, part, failed):
    parts, exact = weibulls(shapes, scales), exact_gain(paths, shapes, scales, 50, part, failed)
    systems = [mf.from_path_sets(paths, parts)]
    if len(paths) in (1, len(parts)):
        systems.append(mf.k_of_n(len(paths[0]), parts))
    for system in systems:
        assert abs(exact) < 1e-5 * system.mean()
        assert system.renewal_gain(50, failed=failed)[part] == pytest.approx(exact, rel=1e-9, abs=0)


def test_a_constant_hazard_and_a_new_part_gain_nothing():
    system = mf.parallel([mf.distribution("exponential", rate=0.013), *weibulls([2], [100])])
    assert system.renewal_gain([0, 7.7, 300])[0].tolist() == [0, 0, 0]
    assert system.renewal_gain(0).tolist() == [0, 0]


def test_a_gain_that_is_lost_in_rounding_warns():
    with pytest.warns(mf.AccuracyWarning, match="renewal gain"):
        mf.series(weibulls([2, 2], [100, 100])).renewal_gain(1e-9)
