"""How far a verified point may miss its equations and its limits."""

import numpy as np

from hybrid.grid import Floats, Network

POWER_TOLERANCE = 1e-5  # p.u.
VOLTAGE_TOLERANCE = 1e-6  # p.u.

_SHARE_OF_MEAN_LOAD = 2e-4
_FINEST = 2e-7  # p.u.; twice what Ipopt may leave


def balance_tolerances(network: Network) -> Floats:
    """Return how far each bus may miss its power balance, in p.u.

    The MVA base is arbitrary, and a feeder's loads can be tiny beside it. The usual tolerance would
    then pass a point that leaves a good part of them out, so its load buses get a finer one.
    """
    load_mva = np.hypot(network.buses.load_mw, network.buses.load_mvar)[network.live_buses].mean()
    fine = np.clip(_SHARE_OF_MEAN_LOAD * load_mva / network.base_mva, _FINEST, POWER_TOLERANCE)
    return np.where(network.load_buses, fine, POWER_TOLERANCE)
