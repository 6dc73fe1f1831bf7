"""The power flow of a study, and what rests on it: sound starts, and a new dispatch."""

from hybrid.powerflow.cautions import cautions
from hybrid.powerflow.rebalance import rebalanced
from hybrid.powerflow.solve import power_flow, starting_points

__all__ = ["cautions", "power_flow", "rebalanced", "starting_points"]
