"""Six published sets of failure times, each with its unit and its credit."""

from collections.abc import Mapping

import attrs

from mrlframe.errors import DataError, suggestion
from mrlframe.estimation.data import LifeData
from mrlframe.read_only import ReadOnlyMapping


@attrs.frozen
class Example:
    """A published set of failure times.

    Attributes
    ----------
    description : str
        What was tested.
    unit : str or None
        The unit of time, or None where the source gives none.
    credit : str
        Who collected or published the data, and where the numbers were taken from.
    times : tuple of float
        The ages at failure. No unit was censored.
    """

    description: str
    unit: str | None
    credit: str
    times: tuple[float, ...] = attrs.field(repr=False)


_SHEN = "Y. Shen (2009), Reliability Modeling and Analysis with Mean Residual Life, PhD thesis"
_CAGLAR = (
    "M. A. Çağlar (1991), The Distribution of the Residual Lifetime and Its Applications, MSc thesis, "
    "Bilkent University"
)

# fmt: off
_EXAMPLES = ReadOnlyMapping({
    "aarset": Example(
        "Lifetimes of 50 devices put on test, with a bathtub-shaped hazard.",
        None,
        "M. V. Aarset (1987), How to identify a bathtub hazard rate, IEEE Transactions on Reliability 36(1), "
        f"106-108; as printed in {_SHEN}, table 3.1.",
        (
            0.1, 0.2, 1, 1, 1, 1, 1, 2, 3, 6, 7, 11, 12, 18, 18, 18, 18, 18, 21, 32, 36, 40, 45, 46, 47,
            50, 55, 60, 63, 63, 67, 67, 67, 67, 72, 75, 79, 82, 82, 83, 84, 84, 84, 85, 85, 85, 85, 85, 86, 86,
        ),
    ),
    "wang": Example(
        "Times to failure of 18 electronic devices, with a bathtub-shaped hazard.",
        None,
        "F. K. Wang (2000), A new model with bathtub-shaped failure rate using an additive Burr XII distribution, "
        f"Reliability Engineering & System Safety 70(3), 305-312; as printed in {_SHEN}, table 3.3.",
        (5, 11, 21, 31, 46, 75, 98, 122, 145, 165, 195, 224, 245, 293, 321, 330, 350, 420),
    ),
    "bulbs": Example(
        "Lifetimes of 50 light bulbs of 75 W, in a test accelerated by running them at 286 V instead of 220 V.",
        "hours",
        f"Bulbs from a Turkish factory, reported by {_CAGLAR}, data set 2.",
        (
            750, 778, 865, 904, 956, 983, 988, 1000, 1034, 1061, 1063, 1063, 1065, 1097, 1100, 1108, 1116,
            1124, 1179, 1210, 1214, 1222, 1285, 1297, 1308, 1308, 1380, 1399, 1415, 1466, 1494, 1533, 1533, 1580,
            1612, 1698, 1698, 1765, 1824, 1946, 1946, 1968, 2005, 2005, 2005, 2264, 2314, 2319, 2332, 2458,
        ),
    ),
    "kevlar": Example(
        "Times to rupture of 49 Kevlar 49/epoxy strands held at a stress level of 70 %.",
        "hours",
        "R. E. Barlow, R. H. Toland and T. Freeman, in D. F. Andrews and A. M. Herzberg (1985), Data, Springer; "
        f"as printed in {_CAGLAR}, data set 3.",
        (
            1051, 1337, 1389, 1921, 1942, 2322, 3629, 4006, 4012, 4063, 4921, 5445, 5620, 5817, 5905, 5956, 6068,
            6121, 6473, 7501, 7886, 8108, 8546, 8666, 8831, 9106, 9711, 9806, 10205, 10396, 10861, 11026, 11214,
            11362, 11604, 11608, 11745, 11762, 11895, 12044, 13520, 13670, 14110, 14496, 15395, 16179, 17092,
            17568, 17568,
        ),
    ),
    "air_conditioners": Example(
        "24 service times between failures of the air conditioning in a Boeing 720, taken as new after each repair.",
        "hours",
        f"F. Proschan (1963), in D. R. Cox and E. J. Snell, Applied Statistics; as printed in {_CAGLAR}, data set 4.",
        (3, 5, 5, 13, 14, 15, 22, 22, 23, 30, 36, 39, 44, 46, 50, 72, 79, 88, 97, 102, 139, 188, 197, 210),
    ),
    "tyres": Example(
        "Flying times until 28 aircraft tyres reached their limit of wear.",
        "hours",
        "Records of an aviation facility, reported by A. Alaee and S. Goli, Mean Residual Lifetime Analysis of "
        "Systems with Weibull Lifetime, Isfahan University of Technology, table 1.",
        (
            73, 78, 86, 91, 99, 105, 111, 115, 123, 132, 138, 140, 146, 151,
            157, 163, 169, 174, 178, 189, 196, 199, 203, 208, 215, 228, 235, 241,
        ),
    ),
})
# fmt: on


def examples() -> Mapping[str, Example]:
    """Return the description, unit and credit of every example data set, by name.

    Examples
    --------
    >>> list(mf.examples())
    ['aarset', 'wang', 'bulbs', 'kevlar', 'air_conditioners', 'tyres']
    >>> mf.examples()["tyres"].unit
    'hours'
    """
    return _EXAMPLES


def example_data(name: str) -> LifeData:
    """Return a published data set; `examples` lists them with their credits.

    Examples
    --------
    >>> mf.example_data("aarset")
    LifeData(50 units: 50 failures, 0 survivors)
    """
    if not isinstance(name, str) or name not in _EXAMPLES:
        raise DataError(
            f"unknown example {name!r}{suggestion(str(name), _EXAMPLES)}. The examples are: {', '.join(_EXAMPLES)}"
        )
    return LifeData(_EXAMPLES[name].times)
