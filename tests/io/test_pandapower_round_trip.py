"""pandapower's own power flow, on the net written back, finds what we reported."""

import pytest

import hybrid
from tests.io.nets import flow_loss_mw
from tests.io.random_nets import random_net


def assert_round_trip(net, load=1, **options):
    study = hybrid.load(net).with_load(load)
    result = hybrid.solve(study.with_rules(rule=False, **options), method="round")
    assert result.feasible
    hybrid.write_pandapower(result, net)
    assert flow_loss_mw(net) == pytest.approx(result.loss_mw, abs=2e-6)
    own = {bus.bus: bus.vm for bus in result.buses if bus.in_service and bus.bus in net.bus.index}
    assert net.res_bus.vm_pu[list(own)].to_dict() == pytest.approx(own, abs=1e-6)
    assert (net.sgen.q_mvar[net.sgen.controllable].abs() <= 1).all()
    return result


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # pandapower, on a tabulated step 0
@pytest.mark.parametrize("seed", range(6))
def test_a_generated_net(seed):
    assert_round_trip(random_net(seed), load=0.8 if seed % 2 else 1, rebalance=seed % 3 == 0)
