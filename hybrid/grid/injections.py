"""What each bus injects whatever the settings."""

import numpy as np

from hybrid.grid.network import Floats
from hybrid.grid.study import Study


def fixed_injections(study: Study) -> tuple[Floats, Floats]:
    """Return the scheduled output less the load, in p.u. Loads enter the model only so."""
    network = study.network
    buses, live = network.buses, network.live_buses
    scheduled = np.where(buses.is_slack, 0, network.sum_at_buses(network.generators.mw))
    return live * (
        scheduled - buses.load_mw
    ) / network.base_mva, -buses.load_mvar / network.base_mva
