"""Plots of lifetimes, fits and data. Each draws on matplotlib axes and returns them, and needs the "plot" extra."""

from mrlframe.report.covariate_plots import plot_life_stress, plot_probability_by, plot_residuals
from mrlframe.report.density import plot_density
from mrlframe.report.diagnostics import plot_probability, plot_survival, plot_ttt
from mrlframe.report.plots import plot_comparison, plot_hazard, plot_mrl
from mrlframe.report.residual_plots import plot_residual_quantile, plot_residual_var

__all__ = [
    "plot_comparison",
    "plot_density",
    "plot_hazard",
    "plot_life_stress",
    "plot_mrl",
    "plot_probability",
    "plot_probability_by",
    "plot_residual_quantile",
    "plot_residual_var",
    "plot_residuals",
    "plot_survival",
    "plot_ttt",
]
