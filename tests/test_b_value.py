"""Aki's b-value, and the named periods of completeness."""

import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT, SOURCE, command, make_plan, write_study

import hazard
from hazard import InputError
from hazard.catalog import aki_b_value

# Table 4-1 of Fugro (2014): the years of M4, M5, M6 and M7, up to 2013.
YEARS = np.array([49, 49, 81, 115])


def test_akis_formula_counts_from_half_a_step_below():
    found = aki_b_value([3.9, 4.0, 4.1, 4.3, 5.4], 4.0, mag_rounding=0.1)
    b = np.log10(np.e) / 0.5
    assert found == pytest.approx((b, b * (1 - 1.96 / 2), b * (1 + 1.96 / 2), 4), abs=1e-4)


def test_the_limits_of_the_1983_report():
    table = runpy.run_path(str(ROOT / "examples/recurrence/aleutian_ledger.py"))["b_limits"]()
    assert list(table.ours) == pytest.approx(list(table.printed), abs=0.006)


@pytest.mark.parametrize("mmax", [None, 3.5])
def test_the_limits_hold_the_true_b_as_often_as_they_say(mmax):
    samples = 2.5 + stats.expon(scale=1 / (0.75 * np.log(10))).rvs((1000, 631), random_state=3)
    _, low, high, _ = np.transpose([aki_b_value(own, 2.5, mmax=mmax) for own in samples])
    assert np.mean((low < 0.75) & (high > 0.75)) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("mags", "keys", "said"),
    [
        ([4.0, 4.0, 3.0], {}, "two different"),
        ([4.0, 5.0, np.nan], {}, "1 are missing"),
        ([4.0, 4.001], {}, "outside 0.05 to 5"),
        ([4.0, 5.0], {"confidence": 95}, "confidence"),
        ([4.0, 5.0], {"mmax": 3}, "must be above mmin"),
    ],
)
def test_bad_magnitudes(mags, keys, said):
    with pytest.raises(InputError, match=said):
        aki_b_value(mags, 4.0, **keys)


def test_the_memos_periods_by_name(capsys):
    """Ten events a year from M4, with b = 1, listed only within those periods."""
    rng = np.random.default_rng(0)
    mag = 4 + rng.exponential(1 / np.log(10), 1150)
    years_ago = rng.uniform(0.1, 114.9, 1150)
    time = pd.Timestamp("2013-01-01") - pd.to_timedelta(years_ago * 365.25, "D")
    events = pd.DataFrame({"time": time, "lon": -150, "lat": 62, "depth": 10, "mag": mag})
    events = events[years_ago < YEARS[np.minimum(mag.astype(int), 7) - 4]]
    events.to_csv("events.csv", index=False)
    bins = hazard.catalog.recurrence(events, "fugro_2014").bins
    assert list(bins.groupby(bins.mag.astype(int).clip(upper=7)).years.mean()) == list(YEARS)

    keys = "completeness=fugro_2014", "decluster=none"
    status, out, _ = command(capsys, "catalog", "recurrence", "events.csv", *keys)
    common = events.mag[events.time >= "1964"]
    assert status == 0
    assert f"Aki's b = {np.log10(np.e) / (common.mean() - 4):.3f}" in out
    assert f"{len(common)} events of 1964.0 to 2013.0" in out

    catalog = {"file": "events.csv", "completeness": "fugro_2014", "decluster": "none"}
    source = {"type": "smoothed", "region": SOURCE["region"], "depth_km": 10, "correlation_km": 15}
    source |= {"catalog": catalog, "mfd": {"b": 1, "mmin": 4, "mmax": 9}}
    (variant,) = make_plan(write_study(sources={"slab": source})).sources[0].present
    expected = len(events) / (YEARS @ [0.9, 0.09, 0.009, 0.001])
    assert variant.events_a_year == pytest.approx(expected, rel=1e-3)


def test_a_preset_is_refused_for_a_catalogue_that_does_not_cover_it(capsys):
    with pytest.raises(InputError, match="the periods run from 1898"):
        hazard.catalog.recurrence(hazard.catalog.prepare("builtin:gcmt_alaska.csv"), "fugro_2014")
    _, _, err = command(capsys, "catalog", "recurrence", "gcmt_alaska", "completeness=fugro")
    assert "did you mean 'fugro_2014'" in err
