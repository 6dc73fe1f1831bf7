"""A small file cannot ask for much time or memory."""

import io
import json
import struct

import numpy as np
import pytest
from scipy.io import savemat

from hybrid.errors import InputError
from tests.io.samples import MATPOWER, load_saved

BARE = 'format = 1\nnetwork = "four.m"\n'
LARGE = MATPOWER + "a = 1:4e6;\n"


def nested_cells(depth, size=1):
    """A MAT file of cell arrays, each inside the last, that each claim to have `size` cells."""
    file = io.BytesIO()
    savemat(file, {"a": np.ones(1)})
    body = struct.pack("<2I", 14, 0)
    for _ in range(depth):
        head = struct.pack("<10I", 6, 8, 1, 0, 5, 8, 1, size, 0x10001, ord("a"))
        body = struct.pack("<2I", 14, len(head + body)) + head + body
    return file.getvalue()[:128] + body


def net_with_buses(**split):
    table = {"orient": "split", "_object": json.dumps(split)}
    return json.dumps({"_class": "pandapowerNet", "_object": {"version": "3.0.0", "bus": table}})


FILES = {
    "key.toml": (BARE + "a." * 30_000 + "b = 1", "more dotted parts than the limit of 16"),
    "quoted.toml": (BARE + '"=" . ' * 30_000 + "b = 1", "more dotted parts"),
    "heading.toml": (BARE + "[" + "a." * 30_000 + "b]", "more dotted parts"),
    "inline.toml": (BARE + "x = {" + "a." * 30_000 + "b = 1}", "more dotted parts"),
    "nested.toml": (BARE + "x = " + "[" * 30_000, "nested too deeply"),
    "number.toml": (BARE + "[limits]\nvmin = 0x" + "f" * 30_000, "so long a number"),
    "function.m": (LARGE + "b = abs(a);\n" * 9_000, "compute more than the limit"),
    "signs.m": (LARGE + "b = " + "-" * 9_000 + "a;", "compute more than the limit"),
    "condition.m": (LARGE + "if a, end\n" * 9_000, "compute more than the limit"),
    "cell.m": (LARGE + "a(1, 1) = 0;\n" * 9_000, "compute more than the limit"),
    "column.m": (LARGE + "b = [a'];", "more rows than the limit"),
    "rows.m": (MATPOWER + "b = [" + "1;" * 600_000 + "];", "more rows than the limit"),
    "sum.m": (MATPOWER + "b = " + "1+" * 200_000 + "1;", "names, numbers and signs"),
    "cells.mat": (nested_cells(1, size=2**30), "limit of 1,000,000 cells"),
    "nested.mat": (nested_cells(2000), "limit of 1,000 structs and cell arrays"),
    "wide.json": (net_with_buses(columns=list(range(9_000)), index=[], data=[]), "more columns"),
    "blank.json": (net_with_buses(columns=["a"], index=[1, 2], data=[]), "one cell for each"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_is_refused(tmp_path, name):
    content, cause = FILES[name]
    if name.endswith(".json"):
        pytest.importorskip("pandapower")
    with pytest.raises(InputError, match=cause):
        load_saved(tmp_path, name, content)


def test_dots_in_a_path_or_a_comment_are_no_key(tmp_path):
    text = f"format = 1\nnetwork = '{'./' * 20}four.m'  # {'.' * 40}\n"
    assert load_saved(tmp_path, "study.toml", text).devices
