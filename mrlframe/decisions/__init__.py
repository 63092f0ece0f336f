"""What to do about residual life: burn-in, replacement and redundancy."""

from mrlframe.decisions.burn_in_age import (
    BurnIn,
    burn_in,
    burn_in_for_cost,
    burn_in_for_hazard,
    burn_in_for_mission,
    burn_in_for_variation,
)
from mrlframe.decisions.redundancy import Redundancy, best_redundancy
from mrlframe.decisions.replacement_age import AgeReplacement, Replacement, age_replacement, replacement

__all__ = [
    "AgeReplacement",
    "BurnIn",
    "Redundancy",
    "Replacement",
    "age_replacement",
    "best_redundancy",
    "burn_in",
    "burn_in_for_cost",
    "burn_in_for_hazard",
    "burn_in_for_mission",
    "burn_in_for_variation",
    "replacement",
]
