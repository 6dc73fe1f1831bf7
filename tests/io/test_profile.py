import datetime

import numpy as np
import pytest

import hybrid
from hybrid.io.profile import read_profile
from hybrid.io.profile.reader import MAX_PERIODS

NETWORK = hybrid.load("ieee14").network


@pytest.fixture
def read(tmp_path):
    def of_text(text, encoding="utf-8"):
        (path := tmp_path / "day.csv").write_text(text, encoding=encoding)
        return read_profile(path, NETWORK)

    return of_text


def at(*times):
    return "time;load\n" + "".join(f"{time};0.9\n" for time in times)


def lengths(demands):
    return [demand.hours for demand in demands]


def loads(demands):
    return [demand.factors["load"] for demand in demands]


def test_the_built_in_day():
    day = read_profile("winter-weekday", NETWORK)
    assert (lengths(day), day[17].time, loads(day)[:2]) == ([1] * 24, "17:00", [0.67, 0.63])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Time;LOAD\r\n00:00;0,57\r\n00:30;1\r\n", "utf-8-sig"),
        ("Forecast, Monday\n\ntime\tload\n00:00\t57%\n\t\n00:30\t100 %\n", "utf-16"),
        ("Load (%),Time\n57,00:00\n100,00:30\n", "utf-8"),
        ("date,time,load\n2024-01-31,23:30,0.57\n2024-02-01,00:00,1\n", "utf-8"),
        ("hours,load\n0.5,0.57\n0.5,1\n", "utf-8"),
    ],
)
def test_a_profile_is_read_as_spreadsheets_save_it(read, text, encoding):
    day = read(text, encoding)
    assert (loads(day), lengths(day)) == ([0.57, 1], [0.5, 0.5])


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        (["23:00", "0:00", "01:00:00"], [1, 1, 1]),
        (["23:00", "24:00"], [1, 1]),
        (["11:45 PM", "12:00 AM", "12:15 a.m."], [0.25] * 3),
        (["6h", "6h30"], [0.5, 0.5]),
        (["1", "2", "3"], [1, 1, 1]),
        (["00:00", "06:00", "08:00", "18:00"], [6, 2, 10, 10]),
        (["04:00", "05:00", "06:00", "06:15", "06:30", "06:45"], [1, 1] + [0.25] * 4),
        (["2024-01-31T23:00:00Z", "2024-02-01T00:00:00Z"], [1, 1]),
        (["2024-10-27 02:00+02:00", "2024-10-27 02:00+01:00"], [1, 1]),
        (["01/02/2024 23:00", "02/02/2024 00:00"], [1, 1]),
        (["1/2/24 11:00 PM", "1/3/24 12:00 AM"], [1, 1]),
        (["31.01.2024 23:00", "01.02.2024"], [1, 1]),
        (["31-Jan-2024 23:00", "Thu, February 1, 2024 00:00"], [1, 1]),
        (["20240131T2300", "20240201 00:00"], [1, 1]),
        (["17:00"], [1]),
    ],
)
def test_periods_take_their_lengths_from_the_times(read, times, hours):
    assert lengths(read(at(*times))) == hours


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (at("00:00", "01:00", "03:00", "04:00"), "line 4: there is a gap of 2 h"),
        (at(*range(8), 9), "line 10: there is a gap"),
        (at("00:00", "01:00", "01:00"), "line 4: the time '01:00' is repeated"),
        (at("00:00", "02:00", "01:00"), "line 4: the time '01:00' comes before '02:00'"),
        (at("01/02/2024", "02/02/2024"), "line 2: .* order of day and month"),
        (at("00:00", "2024-01-01 01:00"), "line 3: .* is a date, and the first is a time of day"),
        (at("00:00", "noon"), "line 3: 'noon' is no time"),
        (at("00:00", "25:61"), "line 3: '25:61' is no time"),
        (at("0", "0.041667"), "line 3: .* spreadsheet's count of days"),
        (at("0000", "0100"), "line 3: .* without its colon"),
        (at("6.00", "6.30"), "line 3: .* hours and minutes"),
        (at("00:00", ""), "line 3: time is missing"),
        ("time,load\n0:00,1\n1:00,\n", "line 3: load is missing"),
        ("time,load\n0:00,1\n1:00,-0.5\n", "line 3: .* cannot be negative"),
        ("time,load\n0:00,0\n", "line 2: load is 0"),
        ("time,load\n0:00,67\n1:00,63\n", "line 2: load is 67, and should be a factor"),
        ("A day\ntime,load,wind\n0:00,1,2\n", "line 2: the column 'wind' is unknown"),
        ("time,lod\n0:00,1\n", "line 1: the column 'lod' is unknown"),
        ("bus 99\n1\n", "line 1: the grid has no bus 99"),
        ("bus 7\n1\n", "line 1: bus 7 has no load"),
        ("bus 9,Bus_09\n1,1\n", "line 1: 'bus 9' and 'bus_09' are one column"),
        ("time,hours,load\n0:00,2,1\n1:00,1,1\n", "line 3: it begins 1 h after"),
        ("load\n" + "1\n" * (MAX_PERIODS + 1), f"at most {MAX_PERIODS} periods"),
    ],
    ids=lambda text: text[:40],
)
def test_a_doubtful_profile_is_refused_with_its_line_and_cause(read, text, cause):
    with pytest.raises(hybrid.InputError, match=cause):
        read(text)


def test_python_tables_are_profiles():
    pandas = pytest.importorskip("pandas")
    stamps = pandas.date_range("2024-01-31 23:45", periods=2, freq="15min")
    for profile in (
        pandas.DataFrame({"Load": [0.5, 1]}, index=stamps),
        pandas.DataFrame({"time": stamps - stamps[0], "load": [0.5, 1]}),
        pandas.Series([0.5, 1], index=stamps.tz_localize("UTC")),
        {"time": [datetime.time(6), datetime.time(6, 15)], "load": np.array([0.5, 1])},
        [{"time": "06:00", "load": 0.5}, {"time": "06:15", "load": "100%"}],
    ):
        day = read_profile(profile, NETWORK)
        assert (loads(day), lengths(day)) == ([0.5, 1], [0.25, 0.25])
    day = read_profile(np.full(25, 0.5), NETWORK)
    assert (day[1].time, day[24].time, lengths(day)) == ("01:00", "day 2 00:00", [1] * 25)


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ([], "no period"),
        (0.5, "this float is none"),
        ([1, float("nan")], "row 2: load is missing"),
        ({"load": [1, 1], "bus 9": [1]}, "differ in length"),
        ("summer", "no built-in profile: winter-weekday"),
    ],
)
def test_a_faulty_python_profile_is_refused(profile, cause):
    with pytest.raises(hybrid.InputError, match=cause):
        read_profile(profile, NETWORK)
