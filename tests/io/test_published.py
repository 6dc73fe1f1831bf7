"""The literature's figures belong to the studies that they are filed under."""

import pytest

import hybrid
from hybrid.io.load import builtin_directory
from hybrid.io.published import literature


@pytest.mark.parametrize("figure", literature("orpd30"), ids=lambda figure: figure.objective)
def test_the_published_settings_give_the_published_figure(figure):
    flow = hybrid.flow(hybrid.load(figure.case), settings=builtin_directory() / figure.settings)
    found = flow.loss_mw if figure.objective == "loss" else flow.deviation
    assert found == pytest.approx(figure.value, abs=5e-5)
