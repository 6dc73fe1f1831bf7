"""The power flow of a study, and what readies a file: sound starts, a dispatch, wider limits."""

from hybrid.powerflow.cautions import cautions
from hybrid.powerflow.rebalance import rebalanced
from hybrid.powerflow.solve import power_flow, starting_points
from hybrid.powerflow.widening import widened

__all__ = ["cautions", "power_flow", "rebalanced", "starting_points", "widened"]
