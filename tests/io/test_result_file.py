import json
import math
from dataclasses import asdict, replace

import numpy as np
import pytest

import hybrid
from hybrid.io.result_file import write_result
from tests.studies import FORMAT1


def part_of(value, like):
    """Drop the keys that were added to the format since."""
    if isinstance(like, dict):
        return {key: part_of(value[key], like[key]) for key in like}
    if isinstance(like, list):
        return [part_of(*pair) for pair in zip(value, like, strict=True)]
    return value


@pytest.mark.parametrize("name", ["result.json", "infeasible.json"])
def test_a_stored_format_1_result_opens_whole(name, tmp_path):
    write_result(hybrid.read_result(FORMAT1 / name), tmp_path / name)
    stored, again = (json.loads((folder / name).read_text()) for folder in (FORMAT1, tmp_path))
    assert part_of(again, like=stored) == stored


def test_numpy_scalars_and_infinities_are_written_as_strict_json_and_read_back(tmp_path):
    stored = hybrid.read_result(FORMAT1 / "result.json")
    result = replace(
        stored,
        seconds=np.float32(0.5),
        relaxed_mw=-math.inf,
        options=replace(stored.options, seed=np.int64(3), rule=np.True_, time_limit=np.inf),
        buses=(replace(stored.buses[0], va_deg=np.float64("nan")),),
    )
    write_result(result, tmp_path / "r.json")
    json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    again = hybrid.read_result(tmp_path / "r.json")
    assert replace(again, buses=()) == replace(result, buses=())
    assert math.isnan(again.buses[0].va_deg)


def test_the_stored_result_still_verifies():
    assert hybrid.check(hybrid.load("ieee14"), hybrid.read_result(FORMAT1 / "result.json")) == ()


def test_a_result_with_only_the_essential_keys_is_read(tmp_path):
    whole = json.loads((FORMAT1 / "result.json").read_text())
    bare = {key: whole[key] for key in ("format", "status", "loss_mw", "moves", "seconds")}
    bare["buses"] = [{key: bus[key] for key in ("bus", "vm", "va_deg")} for bus in whole["buses"]]
    bare["taps"] = [{"from": 5, "to": 6, "circuit": 1, "initial": 0.93, "value": 0.96}]
    (tmp_path / "r.json").write_text(json.dumps(bare), encoding="utf-16")
    result = hybrid.read_result(tmp_path / "r.json")
    assert hybrid.check(hybrid.load("ieee14"), result) == ()
    assert asdict(result.taps[0])["from_bus"] == 5


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"format": 1', '"format": 2', "its format is 2"),
        ('"format": 1,', "", 'no "format"'),
        ('"moves": 1', '"moves": 1, "moves": 2', "given twice"),
        ('"from": 4', '"from": "four"', r"taps\.0\.from: "),
        ('"moves": 1', '"moves": ', "line 7: not valid JSON"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(old, new, reason, tmp_path):
    (tmp_path / "r.json").write_text((FORMAT1 / "result.json").read_text().replace(old, new, 1))
    with pytest.raises(hybrid.InputError, match=f"r.json: .*{reason}"):
        hybrid.read_result(tmp_path / "r.json")
