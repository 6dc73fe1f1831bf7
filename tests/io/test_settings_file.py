"""A table of settings, as spreadsheets and people save it."""

import pytest

import hybrid
from hybrid.io.settings_file import read_settings
from hybrid.io.spreadsheet import read_sheet


@pytest.fixture(scope="module")
def study():
    return hybrid.load("orpd30")


def read(study, folder, text, encoding="utf-8"):
    (path := folder / "settings.csv").write_bytes(text.encode(encoding))
    return read_settings(study, path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("control,value\ngenerator 2,1.043\ntap 6-9,1.0425\nshunt 10,5", "utf-8-sig"),
        ("sep=;\r\nControl;Value\r\nGenerator 2;1,043\r\nTap 6-9;1,0425\r\nShunt 10;5", "utf-16"),
        ('control,value\ngenerator 2,"1,043"\ntap 6-9,"1,0425"\nshunt 10,5', "utf-8"),
        ("value\tcontrol\tnote\n1.043\tgenerator2\tSão\n1.0425\ttap 6 - 9\n5\tshunt 10", "latin-1"),
        (
            "Table 14,,\n\n,control,value\n, generator 2 , 1.043,\n,,\n# taps\n"
            ",tap 6\u20139 circuit 1,104.25%\n,shunt\u00a010,5e0\n",
            "utf-8",
        ),
    ],
)
def test_each_way_of_saving_reads_alike(study, tmp_path, text, encoding):
    settings, expected = read(study, tmp_path, text, encoding), study.initial_settings
    expected[[0, 4]] = 1.0425, 5
    assert (settings.devices, settings.voltages) == (pytest.approx(expected), {1: 1.043})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no row under the header"),
        ("tap 6-9,1,04", "line 2: '04' is under no column"),
        ("tap 6-9,", "line 2: value is missing"),
        ("tap 6-9,nan", "not a finite number"),
        ('shunt 10,"1,200"', "decimal mark in doubt"),
        ('tap 6-9,"1,04"\ntap 6-10,0.98', "decimal mark in doubt"),
        ("tap 6-9,1\nTap 6-9,1", "line 3: tap 6-9 is given twice"),
        ("tap 9-6,1", "there is tap 6-9"),
        ("gen 2,1", "the nearest is generator 2"),
        ("generator 2,138", "takes a value in p.u."),
    ],
)
def test_a_doubtful_row_is_refused(study, tmp_path, rows, message):
    with pytest.raises(hybrid.InputError, match=message):
        read(study, tmp_path, f"control,value\n{rows}")


def test_other_faults_are_named(study, tmp_path):
    with pytest.raises(hybrid.InputError, match="no line is a header with the columns control"):
        read(study, tmp_path, "tap 6-9,1")
    for settings in [1.0], {"tap 6-9": "high"}:
        with pytest.raises(hybrid.InputError, match="settings"):
            read_settings(study, settings)


@pytest.mark.parametrize("cell", ["1.234,5", "1 234,5", "1,234.5", "1234.5"])
def test_separators_of_thousands(tmp_path, cell):
    (path := tmp_path / "sheet.csv").write_text(f"time;mw\n0;{cell}")
    sheet = read_sheet(path, {"mw"}.issubset, "the column mw")
    assert sheet.number(sheet.rows[0], "mw") == 1234.5
