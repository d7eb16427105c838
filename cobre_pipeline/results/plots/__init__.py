"""Pictures for the command line and for Dagster's metadata. Importing this loads matplotlib, which is slow."""

from cobre_pipeline.results.plots.pictures import convergence_png, plot_comparison
from cobre_pipeline.results.plots.production import plot_fpha

__all__ = ["convergence_png", "plot_comparison", "plot_fpha"]
