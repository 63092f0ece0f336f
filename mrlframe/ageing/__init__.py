"""How a lifetime ages: the shapes of its hazard and MRL, ageing classes, and comparisons."""

from mrlframe.ageing.bounds import Bounds, hazard_bounds, mrl_difference_bounds, mrl_ratio_bounds
from mrlframe.ageing.classes import Verdict, ageing_class, ageing_classes
from mrlframe.ageing.curvature import curvature_period
from mrlframe.ageing.inactivity import mean_inactivity_time, reversed_hazard
from mrlframe.ageing.measures import (
    Limits,
    hazard_rate_average,
    limits_at_great_age,
    scaled_ttt,
    specific_ageing_factor,
)
from mrlframe.ageing.orders import (
    Ordering,
    hazard_order,
    mrl_distance,
    mrl_order,
    relative_mrl_distance,
    stochastic_order,
)
from mrlframe.ageing.shapes import (
    ChangePoint,
    ChangePoints,
    CurveShape,
    Shape,
    change_points,
    residual_quantile_change_points,
    residual_var_change_points,
)
from mrlframe.ageing.useful import Period, low_hazard_period, useful_period

__all__ = [
    "Bounds",
    "ChangePoint",
    "ChangePoints",
    "CurveShape",
    "Limits",
    "Ordering",
    "Period",
    "Shape",
    "Verdict",
    "ageing_class",
    "ageing_classes",
    "change_points",
    "curvature_period",
    "hazard_bounds",
    "hazard_order",
    "hazard_rate_average",
    "limits_at_great_age",
    "low_hazard_period",
    "mean_inactivity_time",
    "mrl_difference_bounds",
    "mrl_distance",
    "mrl_order",
    "mrl_ratio_bounds",
    "relative_mrl_distance",
    "residual_quantile_change_points",
    "residual_var_change_points",
    "reversed_hazard",
    "scaled_ttt",
    "specific_ageing_factor",
    "stochastic_order",
    "useful_period",
]
