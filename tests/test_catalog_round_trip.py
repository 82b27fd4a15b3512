"""Any catalogue, written in any layout, reads back the same."""

import json
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hazard
from hazard.tables.writer import write_csv


class Event(NamedTuple):
    time: datetime
    lon: float
    lat: float
    depth: float
    mag: float
    kind: str


def steps(low, high, per_unit):
    return st.integers(low * per_unit, high * per_unit).map(lambda n: n / per_unit)


# To the digits that every format holds.
EVENT = st.builds(
    Event,
    st.datetimes(datetime(1930, 1, 1), datetime(2024, 1, 1)).map(
        lambda t: t.replace(microsecond=0)
    ),
    steps(-180, 180, 100),
    steps(-90, 90, 100),
    steps(1, 700, 10),
    steps(3, 9, 10),
    st.sampled_from(["Mw", "Ms", "mb"]),
)
EVENTS = st.lists(EVENT, min_size=1, max_size=6)


def check(text, events, typed=True, **keys):
    Path("events.txt").write_text(text, encoding="utf-8")
    found = hazard.read_catalog("events.txt", **keys)
    assert found["time"].tolist() == [event.time for event in events]
    expected = [event[1:5] for event in events]
    np.testing.assert_allclose(found[["lon", "lat", "depth", "mag"]], expected, rtol=0, atol=1e-6)
    if typed:
        assert found["mag_type"].tolist() == [event.kind.lower() for event in events]
    return found


def formatted(**layouts):
    return {
        header: lambda e, layout=layout: f"{e.time:{layout}}" for header, layout in layouts.items()
    }


def since(start, **step):
    return lambda e: (e.time - start) / timedelta(**step)


TIMES = [
    formatted(time="%Y-%m-%dT%H:%M:%SZ"),
    formatted(Origin_Time="%Y/%m/%d %H:%M:%S"),
    formatted(whenever="%Y-%m-%d %H:%M:%S"),
    formatted(Date="%Y%m%d%H%M%S"),
    formatted(DATE="%d.%m.%Y", TIME="%H:%M:%S"),
    formatted(Date="%d-%b-%Y", Time="%I:%M:%S %p"),
    formatted(date="%Y %b %d", time="%H %M %S"),
    formatted(**{"Date (mm/dd/yyyy)": "%m/%d/%Y", "Time (UTC)": "%H:%M:%S"}),
    formatted(Fecha="%Y%m%d", Hora="%H%M%S"),
    formatted(date="%Y-%m-%d", hour="%H", minute="%M", second="%S"),
    formatted(Year="%Y", Mo="%m", Da="%d", Ho="%H", Mi="%M", Se="%S"),
    formatted(yr="%Y", month="%B", day="%d", time="%H:%M:%S"),
    formatted(year="%Y", doy="%j", hr="%H", mn="%M", sec="%S"),
    {"Time (UTC+5:30)": lambda e: str(e.time + timedelta(hours=5.5))},
    {"time": lambda e: f"{e.time - timedelta(hours=8):%Y-%m-%dT%H:%M:%S}-08:00"},
    {"datetime": since(datetime(1899, 12, 30), days=1)},
]
PLACES = [
    {"lon": lambda e: e.lon, "lat": lambda e: e.lat},
    {"LONG.": lambda e: e.lon, "LAT.": lambda e: e.lat},
    {"Longitude (°W)": lambda e: f"{abs(e.lon)}{'EW'[e.lon < 0]}", "Latitud": lambda e: e.lat},
    {"ev_lon": lambda e: e.lon, "Latitude": lambda e: f"{abs(e.lat)} {'NS'[e.lat < 0]}"},
]
DEPTHS = [
    {"depth": lambda e: e.depth},
    {"Depth/km": lambda e: e.depth},
    {"Focal depth [m]": lambda e: round(1000 * e.depth)},
    {"Prof.": lambda e: e.depth},
]
MAGNITUDES = [
    {"mag": lambda e: e.mag, "magType": lambda e: e.kind},
    {"Magnitude": lambda e: e.mag, "Type": lambda e: e.kind.upper()},
    {"M": lambda e: f"{e.mag} {e.kind}"},
    {kind: lambda e, kind=kind: e.mag if e.kind == kind else "" for kind in ("Mw", "Ms", "mb")},
]


@settings(max_examples=300)
@given(
    EVENTS,
    st.tuples(*map(st.sampled_from, (TIMES, PLACES, DEPTHS, MAGNITUDES))),
    st.sampled_from([",", ";", "\t", "|", " , ", "aligned"]),
    st.sampled_from(["", "Earthquakes by latitude and longitude\n\n", "# made up\n"]),
    st.randoms(use_true_random=False),
)
def test_tables(events, parts, separator, title, random):
    columns = [pair for part in (*parts, {"nst": lambda e: 12}) for pair in part.items()]
    random.shuffle(columns)

    def cell(value):
        return (
            str(value).replace(".", ",")
            if separator == ";" and isinstance(value, float)
            else str(value)
        )

    rows = [[header for header, _ in columns]] + [
        [cell(get(e)) for _, get in columns] for e in events
    ]
    if separator == "aligned":
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows = [
            [text.ljust(width) for text, width in zip(row, widths, strict=True)] for row in rows
        ]
        separator = "   "
    check(title + "".join(separator.join(row) + "\n" for row in rows), events)


def quakeml(e):
    values = {
        "time": e.time.isoformat(),
        "longitude": e.lon,
        "latitude": e.lat,
        "depth": e.depth * 1000,
    }
    origin = "".join(f"<{tag}><value>{value}</value></{tag}>" for tag, value in values.items())
    magnitude = f"<mag><value>{e.mag}</value></mag><type>{e.kind}</type>"
    return f"<event><origin>{origin}</origin><magnitude>{magnitude}</magnitude></event>"


def feature(e):
    properties = {"time": e.time.isoformat(), "mag": e.mag, "magType": e.kind}
    return json.dumps({"geometry": {"coordinates": e[1:4]}, "properties": properties})


def isf(e):
    return (
        "Event 1 Somewhere\n   Date       Time        Err   RMS Latitude Longitude\n"
        f"{e.time:%Y/%m/%d %H:%M:%S}.00{e.lat:22.4f}{e.lon:10.4f}{e.depth:22.1f}\n\n"
        f"Magnitude  Err Nsta Author\n{e.kind:6}{e.mag:4.1f}          ISC\n"
    )


def ndk(e):
    exponent, rest = divmod(1.5 * e.mag + 16.1, 1)
    return (
        f"PDE  {e.time:%Y/%m/%d %H:%M:%S}.0{e.lat:7.2f}{e.lon:8.2f}{e.depth:6.1f} 0.0 0.0 SEA\n"
        f"C1\nCENTROID: 0.0\n{exponent:2.0f}\n{'V10':48}{10**rest:8.3f}"
    )


def jma(e):
    def angle(degrees, width):
        whole, rest = divmod(round(abs(degrees) * 6000), 6000)
        return f"{'-' * (degrees < 0) + str(whole):>{width}}{rest:04}    "

    return (
        f"J{e.time + timedelta(hours=9):%Y%m%d%H%M%S}00    {angle(e.lat, 3)}{angle(e.lon, 4)}"
        f"{round(100 * e.depth):5}   {round(10 * e.mag)}{e.kind[1].upper()}"
    )


def nordic(e):
    place = f"{e.lat:7.3f}{e.lon:8.3f}{e.depth:5.1f}"
    return (
        f" {e.time:%Y %m%d %H%M %S}.0 L {place}{e.mag:16.1f}{e.kind[1].upper()}".ljust(79) + "1\n"
    )


# What stands before the events, between them and after them; each event; whether it has a type.
FORMATS = {
    "QuakeML": ("<quakeml>", "\n", "</quakeml>", quakeml, True),
    "GeoJSON": ('{"type": "FeatureCollection", "features": [', ",", "]}", feature, True),
    "ISF": ("", "\n", "STOP", isf, True),
    "ISC CSV": (
        "EVENTID,AUTHOR,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG\n",
        "\n",
        "\nSTOP",
        lambda e: (
            f"1,ISC,{e.time:%Y-%m-%d,%H:%M:%S},{e.lat},{e.lon},{e.depth},,X,ML,2,ISC,{e.kind},{e.mag}"
        ),
        True,
    ),
    "NDK": ("", "\n", "", ndk, False),
    "JMA": ("", "\n", "", jma, True),
    "Nordic": ("", "\n", "", nordic, True),
    "Centennial": (
        "",
        "\n",
        "",
        lambda e: (
            f" EHB   DEQ  {e.time:%Y %m %d  %H %M %S}.00 {e.lat:8.3f}{e.lon:8.3f}"
            f"{e.depth:6.1f}   1  20 {e.mag} {e.kind} ISC"
        ),
        True,
    ),
    "ZMAP": (
        "",
        "\n",
        "",
        lambda e: f"{e.lon} {e.lat} {e.time:%Y %m %d} {e.mag} {e.depth} {e.time:%H %M %S}",
        False,
    ),
    "USGS NSHM": (
        "A title\n",
        "\n",
        "",
        lambda e: f"{e.mag} {e.lon} {e.lat} {e.depth} {e.time:%Y %m %d %H %M %S} AAA",
        False,
    ),
}


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=15)
@given(events=EVENTS)
def test_formats(name, events):
    before, between, after, write, typed = FORMATS[name]
    found = check(before + between.join(map(write, events)) + after, events, typed)
    assert found.attrs["steps"][0].endswith(name)


@given(
    st.lists(st.tuples(st.integers(-2000, 2020), st.integers(0, 12), EVENT), min_size=1, max_size=5)
)
def test_our_own_files(rows):
    lines = [
        f"{year},{month},{month},{e.lon},{e.lat},{e.depth},{e.mag},{e.kind}\n"
        for year, month, e in rows
    ]
    Path("old.csv").write_text(
        "year,month,day,lon,lat,depth,mag,type\n1500,1,1,0,0,,,\n" + "".join(lines)
    )
    events = hazard.read_catalog("old.csv")
    write_csv(events, Path("ours.csv"))
    assert hazard.read_catalog("ours.csv").equals(events)
