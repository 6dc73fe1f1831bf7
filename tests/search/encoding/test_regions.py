from dataclasses import replace

import numpy as np
import pytest

from hybrid.search.encoding.regions import Regions
from tests.powerflow.grids import branch, bus, generator, written


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    buses = [bus(1, 3), *(bus(number, mw=0.01) for number in range(2, 421))]
    branches = [branch(number, number + 1, 0.001, 0.01) for number in range(1, 420)]
    return written(tmp_path_factory.mktemp("chain") / "chain.m", buses, [generator(1)], branches)


def with_weak_links(study, every):
    branches = study.network.branches
    x = np.where(np.arange(1, len(branches) + 1) % every, branches.x, 100.0)
    return Regions(replace(study.network, branches=replace(branches, x=x)))


@pytest.mark.parametrize(("every", "size"), [(1000, 100), (60, 60), (140, 140), (30, 60)])
def test_a_region_ends_at_a_branch_that_couples_nothing(chain, every, size):
    assert sorted(with_weak_links(chain, every).core(0)) == list(range(size))
