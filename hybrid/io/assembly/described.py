"""What each network reader returns."""

from dataclasses import dataclass

from hybrid.grid import Device, Hold, Network, Shunt, Tap


@dataclass(frozen=True)
class DescribedGrid:
    """A network with the devices that its file describes."""

    network: Network
    taps: tuple[Tap, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    describes_devices: bool = False  # also where all are locked: none are assumed then
    warnings: tuple[str, ...] = ()
    locked: tuple[Device, ...] = ()
    holds: tuple[Hold, ...] = ()
    inner_buses: frozenset[int] = frozenset()  # the rows of star points and the like
