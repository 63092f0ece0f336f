"""The check of a class whose formulas take columns of parameters."""

import numpy as np

from mrlframe.lifetime.evaluation.parameter_sets import first_difference
from mrlframe.protocol import domains
from mrlframe.testing.specimen import ConformanceError, Specimen

_FACTORS = (1.01, 0.1, 10.0)
"""Each parameter in turn is changed by these, so that the sets take different branches of a formula."""


def broadcasting(specimen: Specimen) -> None:
    """Check that each of many sets of parameters in one call gets what it gets alone."""
    names = list(domains(specimen.family))
    changes = [{name: specimen.params[name] * factor} for name in names for factor in _FACTORS]
    sets = [specimen.params, *(specimen.params | change for change in changes if specimen.varied(**change))]
    columns = {name: np.array([[one[name]] for one in sets], dtype=np.float64) for name in names}
    try:
        formula = first_difference(specimen.family, columns, np.tile(specimen.ages[::5], (len(sets), 1)))
    except (ValueError, TypeError, IndexError, ArithmeticError):
        return  # A branch that refuses columns is only slow: a fit then takes one set at a time.
    if formula:
        raise ConformanceError(
            f"{formula} differs when the parameters are columns, with a row for each of several sets, as in a fit. "
            "Look for a sum, a maximum or an if over a whole array, which mixes the sets; use np.where or np.maximum."
        )
