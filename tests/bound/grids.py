"""Small awkward studies, each built around a point that is feasible by construction."""

from dataclasses import replace

import numpy as np

from hybrid.grid import Branches, Buses, Generators, Network, Point, Rules, Shunt, Study, Tap
from hybrid.verify import verify

# Buses 0-4 are a mesh with two slacks, 5 is dead, and 6-7 are a second island.
SLACKS = (0, 3, 6)
LINKS = ((0, 1), (1, 0), (1, 2), (2, 3), (3, 0), (3, 4), (3, 4), (4, 1), (2, 0), (4, 5), (7, 6))
BUS_COUNT = 8


def awkward_study(
    seed: int, freedom: float, rules: Rules | None = None, offset: float = 0.0
) -> tuple[Study, Point]:
    """Return a study and a verified point. The limits lie `freedom` p.u. away from the point.

    Its settings are `offset` away from the initial ones.
    """
    rng = np.random.default_rng(seed)
    vm = rng.uniform(0.97, 1.03, BUS_COUNT)
    ratios = (0.95, 0.975, 1.0, 1.025, 1.05)
    taps = (
        Tap(branch=2, controlled_bus=2, initial=rng.choice(ratios), values=ratios),
        Tap(branch=5, controlled_bus=4, initial=rng.choice(ratios), values=ratios, reciprocal=True),
        Tap(branch=6, controlled_bus=0, initial=1.0, values=ratios),
        Tap(branch=10, controlled_bus=6, initial=1.02, values=(1.02,)),
    )
    shunts = (
        Shunt(bus=2, controlled_bus=1, initial=5.0, values=(-10.0, 5.0, 20.0), mw_per_mvar=0.02),
        Shunt(bus=7, controlled_bus=7, initial=8.0, values=(8.0,)),
    )
    network = Network(50.0, _buses(rng, vm, freedom), _generators(freedom), _branches(rng))
    study = Study("awkward", network, taps, shunts, rules or Rules(rule=False))
    point = Point(vm, rng.uniform(-4, 4, BUS_COUNT), study.initial_settings + offset)

    verdict = verify(study, point)
    load = network.sum_at_buses(network.generators.mw) - verdict.generation
    buses = replace(network.buses, load_mw=load.real, load_mvar=load.imag)
    branches = replace(network.branches, rating_mva=verdict.flow_mva + 1e-3)
    study = replace(study, network=replace(network, buses=buses, branches=branches))
    assert not verify(study, point).faults
    return study, point


def with_buses(study: Study, **columns: np.ndarray) -> Study:
    buses = replace(study.network.buses, **columns)
    return replace(study, network=replace(study.network, buses=buses))


def _buses(rng: np.random.Generator, vm: np.ndarray, freedom: float) -> Buses:
    zeros = np.zeros(BUS_COUNT)
    return Buses(
        number=10 * np.arange(BUS_COUNT, 0, -1),
        name=("",) * BUS_COUNT,
        is_slack=np.isin(np.arange(BUS_COUNT), SLACKS),
        load_mw=zeros,
        load_mvar=zeros,
        shunt_mw=rng.uniform(0, 3, BUS_COUNT),
        shunt_mvar=rng.uniform(-5, 5, BUS_COUNT),
        vmin=vm - freedom,
        vmax=vm + freedom,
        vm=vm,
        va_deg=zeros,
        base_kv=zeros,
        area=np.ones(BUS_COUNT, dtype=int),
    )


def _generators(freedom: float) -> Generators:
    bus = np.array([0, 1, 1, 3, 4, 6])
    mvar = 500 * freedom
    return Generators(
        bus=bus,
        online=bus != 4,
        mw=np.full(len(bus), 10.0),
        min_mw=np.full(len(bus), -np.inf),
        max_mw=np.full(len(bus), np.inf),
        mvar=np.zeros(len(bus)),
        min_mvar=np.array([-np.inf, -mvar, -mvar, -mvar, -mvar, -mvar]),
        max_mvar=np.array([np.inf, mvar, mvar, mvar, mvar, np.inf]),
        vm=np.ones(len(bus)),
        regulates=np.ones(len(bus), dtype=bool),
    )


def _branches(rng: np.random.Generator) -> Branches:
    count = len(LINKS)
    from_bus, to_bus = np.array(LINKS).T
    row = np.arange(count)
    return Branches(
        from_bus=from_bus,
        to_bus=to_bus,
        online=to_bus != 5,
        r=np.where(row == 7, -0.002, rng.uniform(0.01, 0.05, count)),
        x=rng.uniform(0.05, 0.3, count),
        g=rng.uniform(0, 0.01, count),
        b=rng.uniform(0, 0.1, count),
        ratio=np.where(np.isin(row, (1, 4)), rng.uniform(0.95, 1.05, count), 1),
        shift_deg=np.where(np.isin(row, (2, 4)), rng.uniform(-5, 5, count), 0),
        rating_mva=np.full(count, np.inf),
        extra_g=rng.uniform(0, 0.01, count),
    )
