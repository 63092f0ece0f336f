"""What to do about residual life: burn-in, replacement, redundancy and forecasts."""

from mrlframe.decisions.burn_in_age import (
    BurnIn,
    burn_in,
    burn_in_for_cost,
    burn_in_for_hazard,
    burn_in_for_mission,
    burn_in_for_variation,
)
from mrlframe.decisions.forecasting.fleet import Forecast, forecast
from mrlframe.decisions.forecasting.renewal import renewal_function
from mrlframe.decisions.redundancy import Redundancy, best_redundancy
from mrlframe.decisions.replacement_age import AgeReplacement, Replacement, age_replacement, replacement

__all__ = [
    "AgeReplacement",
    "BurnIn",
    "Forecast",
    "Redundancy",
    "Replacement",
    "age_replacement",
    "best_redundancy",
    "burn_in",
    "burn_in_for_cost",
    "burn_in_for_hazard",
    "burn_in_for_mission",
    "burn_in_for_variation",
    "forecast",
    "renewal_function",
    "replacement",
]
