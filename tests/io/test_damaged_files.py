"""However a file is damaged, it loads or is refused in one line that names it."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybrid.errors import InputError
from tests.io.pwf_samples import BANK, CASE, DC_LINK, section
from tests.io.samples import MATPOWER, TEXTS, load_saved, raw

DAMAGED = TEXTS | {
    "converted.m": MATPOWER
    + "define_constants;\nk = find(mpc.bus(:, PD) > 0);\nif 1\n"
    + "mpc.bus(k, [PD QD]) = mpc.bus(k, 3:4) / (2^2 * sqrt(4));\nend\n"
    + "mpc.dcline = [10 7 1 20 0 -3 4 1 1 0 50 0 0 0 0 1 0.05];",
    "converters.raw": raw(
        transformer="20,30,7,'1',2,3,2,1000,0.01\n1000,0.3,50,0,0.5,50,0,0.4,50\n"
        "230,230,0,0,0,0,1,30,250,210,1,1,5,1\n69,69\n69,69",
        correction="1,0.9,0.8,1.1,1.2",
        dc="'a',1,10,50,500,0,1\n10,2,20,5,0.1,5,230,1,1\n7,2,20,15,0.1,5,69,3,1",
        vsc="'b',1,10\n10,1,1,101,1.03,500\n7,2,2,9.8,0.8,100,1",
    ),
    "devices.pwf": CASE.replace("FIM\n", BANK + DC_LINK)
    + section("DCER", "    4   10  1     4     2.   -5. -50.  60. I L")
    + section("DGEI", "   20    10 L  3  2     20.   1. -10.  12.")
    + section("DGER", "   20      10.    60.")
    + section("DTPF CIRC", "  300    20  1")
    + "FIM\n",
}
NUMBERS = ["0", "-1", "1", "2", "3", "4", "7", "0.5", "1e-320", "1e300", "9" * 30, "nan", "inf"]
MARKS = ["", " ", "\n", ",", ";", "'", '"', "[", "]", "(", ")", "/", "=", "%", "...", "\x1b", "é"]
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.sampled_from(NUMBERS) | st.sampled_from(MARKS)),
    min_size=1,
    max_size=3,
)


def damage(text, edits):
    """Put each number in place of a number, and each mark in place of any token.

    A shorter number is padded, so that it is tried in a fixed column and does not just shift it.
    """
    tokens = re.findall(r"[\w.]+|[\s\S]", text)
    numeric = [index for index, token in enumerate(tokens) if token[0].isdigit()]
    for position, new in edits:
        places = numeric if new in NUMBERS else range(len(tokens))
        place = places[position % len(places)]
        tokens[place] = new.rjust(len(tokens[place])) if new in NUMBERS else new
    return "".join(tokens)


def refusal(folder, name, text):
    try:
        load_saved(folder, name, text)
    except InputError as error:
        return str(error)
    return None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", DAMAGED)
@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(edits=EDITS)
def test_damage_never_escapes_as_another_error(tmp_path_factory, name, edits):
    folder = tmp_path_factory.getbasetemp()
    message = refusal(folder, name, damage(DAMAGED[name], edits))
    assert message is None or (message.startswith(f"{folder / name}: ") and message.isprintable())


@pytest.mark.parametrize("name", DAMAGED)
def test_the_undamaged_files_load(tmp_path, name):
    assert refusal(tmp_path, name, DAMAGED[name]) is None
