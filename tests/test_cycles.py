"""Papadimitriou's method, from a catalogue and outlines to a forecast."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import command

import hazard
from hazard import HazardWarning, InputError, occurrence
from hazard.catalog import decluster_by_source

OUTLINES = {
    "west": [(175.0, 50.0), (-175.0, 50.0), (-175.0, 54.0), (175.0, 54.0)],
    "east": [(-175.0, 50.0), (-165.0, 50.0), (-165.0, 54.0), (-175.0, 54.0)],
}
COMPLETE = [{"mag": 6.0, "start": 1900, "end": 2000}]
COMMAND = "catalog forecast events.csv completeness=[{mag:6,start:1900,end:2000}] --years 10"


def events(year, mag, lon=179.0):
    time = pd.Timestamp("1900-01-01") + pd.to_timedelta((np.array(year) - 1900) * 365.25, "D")
    return pd.DataFrame({"time": time, "lon": lon, "lat": 52.0, "depth": 20.0, "mag": mag})


@pytest.mark.parametrize(("mag", "years"), [(6, 9), (6.9, 9), (7, 12.5), (7.9, 12.5), (8, 16)])
def test_the_papers_windows_reach_both_ways_within_a_source(mag, years):
    lag = np.array([0, -years - 0.1, -years + 0.1, years - 0.1, years + 0.1, 1])
    table = events(1950 + lag, [mag] + [5.5] * 5, [179, 179, -176, 176, 179, -174])
    found = decluster_by_source(table, OUTLINES)
    assert found["cluster_events"].to_dict() == {0: 3, 1: 1, 4: 1, 5: 1}
    assert found["mag"][0] == mag


def test_an_aftershock_claims_nothing_and_the_earlier_of_equals_stays():
    table = events([1900, 1915, 1925, 1960, 1961], [8, 7.9, 7, 7.5, 7.5])
    assert list(decluster_by_source(table, OUTLINES).index) == [0, 2, 3]


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 2**30), st.integers(1, 80))
def test_moment_is_conserved_and_nothing_is_left_to_claim_in_any_order(seed, count):
    rng = np.random.default_rng(seed)
    mag = rng.uniform(5.5, 9, count).round(1)
    table = events(rng.uniform(1900, 2000, count), mag, rng.choice([179, -170], count))
    found = decluster_by_source(table, OUTLINES)
    for lon, own in found.groupby("lon"):
        moment = (10 ** (1.5 * table.mag[table.lon == lon])).sum()
        assert (10 ** (1.5 * own.cluster_mag)).sum() == pytest.approx(moment, rel=1e-8)
    assert found.cluster_events.sum() == count
    assert (decluster_by_source(found, OUTLINES).cluster_events == 1).all()
    shuffled = decluster_by_source(table.sample(frac=1, random_state=seed), OUTLINES)
    assert list(shuffled.index) == list(found.index)


@pytest.fixture
def catalog():
    """In the west 20 events of M6 to 6.4 and four large ones; in the east only the 20."""
    small = np.linspace(1901, 1999, 20), 6 + np.arange(20) % 5 / 10
    large = events([1910, 1957, 1965, 2005], [7.8, 8.2, 7.9, 8.4])
    pd.concat([events(*small), events(*small, -170), large]).to_csv("events.csv", index=False)
    Path("sources.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(OUTLINES))))
    return "events.csv"


def by_the_paper(last_mag, rate):
    """Her equations 5 and 6, for 2000 to 2010 after 1957."""
    median = 10 ** (0.30 * 7.5 + 0.15 * last_mag - 0.26 * np.log10(rate) + 5.24)
    lasting = stats.lognorm(0.17 * np.log(10), scale=median).sf
    next_mag = 1.05 * 7.5 - 0.47 * last_mag + 0.60 * np.log10(rate) - 12.39
    return pytest.approx([1 - lasting(53) / lasting(43), next_mag], rel=2e-4)


def test_from_a_catalogue_to_a_forecast(catalog, capsys):
    found = occurrence.catalog_forecast(catalog, OUTLINES, 2000, 10, b=0.7, completeness=COMPLETE)
    west, east = (row for _, row in found.iterrows())
    # Molnar's rate counts the aftershocks too, but not the event of 2005.
    rate = 23 / 100 * 10 ** (-0.7 * 2.2) * 10 ** (1.5 * 8.2 + 16.1) / (1 - 0.7 / 1.5)
    assert west.moment_rate_dyn_cm_yr == pytest.approx(rate)
    assert [west.probability, west.next_magnitude] == by_the_paper(8.2, rate)
    assert np.isnan(east.probability)
    flags = (
        "--sources sources.yaml --start 2000 --b 0.7 --csv f.csv --mainshocks m.csv --plot f.png"
    )
    assert command(capsys, *COMMAND.split(), *flags.split())[::2] == (0, "")
    assert pd.read_csv("f.csv").probability.max() == pytest.approx(west.probability)
    pairs = occurrence.mainshock_pairs("m.csv", mmin=7.5)
    assert list(pairs.interval_years) == pytest.approx([47], abs=0.01)


def test_stated_moment_rates_and_summed_clusters(catalog):
    rates = pd.DataFrame({"source": list(OUTLINES), "moment_rate_dyn_cm_yr": 1e27})
    found = occurrence.catalog_forecast(
        catalog, OUTLINES, 2000, 10, moment_rates=rates, summed=True, min_mag=7
    )
    summed = np.log10(10 ** (1.5 * 8.2) + 10 ** (1.5 * 7.9)) / 1.5
    assert [found.probability[0], found.next_magnitude[0]] == by_the_paper(summed, 1e27)


def test_a_record_that_ends_long_before_the_window_is_not_passed_over(catalog):
    rates = pd.DataFrame({"source": list(OUTLINES), "moment_rate_dyn_cm_yr": 1e27})
    with pytest.warns(HazardWarning, match="quiet from then to 2030"):
        occurrence.catalog_forecast(catalog, OUTLINES, 2030, 10, moment_rates=rates)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--mmin 5", "--mmin: found 5"),
        ("--b 1.6", "--b: found 1.6"),
        ("--start 1850", "no event is before"),
        ("decluster=gruenthal", "declusters all events in its own way"),
        ("completeness=[]", "completeness is missing"),
        ("completeness=[{mag:6,start:1700}]", "the periods run from 1700"),
        ("--mainshocks events.csv", "is an input"),
    ],
)
def test_bad_questions(catalog, capsys, flags, said):
    line = f"{COMMAND} --sources sources.yaml --start 2000 {flags}"
    status, out, err = command(capsys, *line.split())
    assert (status, out) == (2, "")
    assert said in err


def test_an_event_in_two_sources_is_refused():
    with pytest.raises(InputError, match="'west' and 'again' both hold"):
        decluster_by_source(events([1950], [8]), OUTLINES | {"again": OUTLINES["west"]})


def geojson(*named_rings):
    features = [
        {"type": "Feature", "properties": {"Name": name}}
        | {"geometry": {"type": "Polygon", "coordinates": rings}}
        for name, *rings in named_rings
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_outlines_are_the_same_from_each_kind_of_file(catalog):
    rows = [(name, *corner) for name, own in OUTLINES.items() for corner in own]
    pd.DataFrame(rows, columns=["Source", "Longitude", "Latitude"]).to_csv("s.csv", index=False)
    Path("s.geojson").write_text(geojson(*OUTLINES.items()))
    for name in "s.csv", "s.geojson", "sources.yaml":
        assert hazard.read_outlines(name) == OUTLINES


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("s.csv", "source,lon,lat\nA,0,0\nA,1,1", "line 2: 'A'.*at least 3"),
        ("s.csv", "source,lon,lat\nA,0,0\nB,1,1\nA,2,0", "line 4.*starts again"),
        ("s.yaml", "A: [[0,0],[1,0],[0,1]]\nB: [[0,0],[1,1],[1,0],[0,1]]", "line 2: 'B' crosses"),
        ("s.yaml", "A: [[50,175],[51,175],[51,176]]", "swapped"),
        ("s.geojson", geojson(("A", *OUTLINES.values())), "feature 1: it has holes"),
        ("s.geojson", geojson(*[("A", OUTLINES["east"])] * 2), "feature 2: it needs a name"),
    ],
)
def test_bad_outlines(name, text, said):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=said):
        hazard.read_outlines(name)
