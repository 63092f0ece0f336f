"""From life data to models, and to estimates that assume none."""

from mrlframe.estimation.averaging import Average, average
from mrlframe.estimation.classical.least_squares import MatchedFit
from mrlframe.estimation.classical.moments import fit_by_moments
from mrlframe.estimation.classical.rank_regression import fit_by_mrl, fit_by_ranks
from mrlframe.estimation.comparison import Comparison, MRLSpread, compare
from mrlframe.estimation.data import LifeData
from mrlframe.estimation.data_likelihood import loglik
from mrlframe.estimation.example_sets import Example, example_data, examples
from mrlframe.estimation.failure_modes import FailureModes, fit_modes
from mrlframe.estimation.fitting import fit, fit_mixture
from mrlframe.estimation.goodness import GoodnessOfFit, KSTest, goodness_of_fit, ks_distance, ks_test
from mrlframe.estimation.groups import GroupFits, fit_groups
from mrlframe.estimation.intervals import Covariance, Interval, delta_interval
from mrlframe.estimation.likelihood_ratio import LikelihoodRatioTest, likelihood_ratio_test
from mrlframe.estimation.nonparametric.hazard import EmpiricalHazard, empirical_hazard
from mrlframe.estimation.nonparametric.kaplan_meier import KaplanMeier, kaplan_meier
from mrlframe.estimation.nonparametric.ranks import PlottingPositions, plotting_positions
from mrlframe.estimation.nonparametric.residual import EmpiricalMRL, empirical_mrl
from mrlframe.estimation.nonparametric.residual_quantile import empirical_residual_quantile
from mrlframe.estimation.nonparametric.shape import (
    EmpiricalChangePoint,
    EmpiricalHazardBounds,
    empirical_change_point,
    empirical_change_point_interval,
    empirical_hazard_bounds,
)
from mrlframe.estimation.nonparametric.time_on_test import EmpiricalTTT, TrendTest, empirical_ttt, mrl_trend_test
from mrlframe.estimation.nonparametric.trend_change import TrendChangeTest, mrl_trend_change_test
from mrlframe.estimation.nonparametric.turnbull import Turnbull, turnbull
from mrlframe.estimation.nonparametric.type_two import TypeTwoMRL, type_two_mrl
from mrlframe.estimation.paper_table import PaperTable
from mrlframe.estimation.regression.fitting import RegressionComparison, compare_regressions, regress
from mrlframe.estimation.regression.result import Regression
from mrlframe.estimation.resampling import Bootstrap, bootstrap
from mrlframe.estimation.result import Fit
from mrlframe.estimation.simulation import simulation_study
from mrlframe.estimation.zero_failures import weibayes

__all__ = [
    "Average",
    "Bootstrap",
    "Comparison",
    "Covariance",
    "EmpiricalChangePoint",
    "EmpiricalHazard",
    "EmpiricalHazardBounds",
    "EmpiricalMRL",
    "EmpiricalTTT",
    "Example",
    "FailureModes",
    "Fit",
    "GoodnessOfFit",
    "GroupFits",
    "Interval",
    "KSTest",
    "KaplanMeier",
    "LifeData",
    "LikelihoodRatioTest",
    "MRLSpread",
    "MatchedFit",
    "PaperTable",
    "PlottingPositions",
    "Regression",
    "RegressionComparison",
    "TrendChangeTest",
    "TrendTest",
    "Turnbull",
    "TypeTwoMRL",
    "average",
    "bootstrap",
    "compare",
    "compare_regressions",
    "delta_interval",
    "empirical_change_point",
    "empirical_change_point_interval",
    "empirical_hazard",
    "empirical_hazard_bounds",
    "empirical_mrl",
    "empirical_residual_quantile",
    "empirical_ttt",
    "example_data",
    "examples",
    "fit",
    "fit_by_moments",
    "fit_by_mrl",
    "fit_by_ranks",
    "fit_groups",
    "fit_mixture",
    "fit_modes",
    "goodness_of_fit",
    "kaplan_meier",
    "ks_distance",
    "ks_test",
    "likelihood_ratio_test",
    "loglik",
    "mrl_trend_change_test",
    "mrl_trend_test",
    "plotting_positions",
    "regress",
    "simulation_study",
    "turnbull",
    "type_two_mrl",
    "weibayes",
]
