"""A renewal source whose magnitude releases the moment stored since its last event."""

import numpy as np
import pytest
from support import assert_rates, computed, make_plan, write_study

import hazard
from hazard import DefaultWarning, InputError

WINDOW = {"model": "bpt", "last_event_year": 1847, "start_year": 1983, "years": 20}
STORED = {"type": "slip_predictable", "moment_rate_dyn_cm_yr": 1.125e27}
GAP = {
    "type": "fault",
    "region": "interface",
    "trace": [[-150, 61], [-150, 61 + 300 / 111.195]],
    "dip": 30,
    "top_km": 10,
    "bottom_km": 60,
    "floating": "none",
    "rate": 0.01,
    "mfd": STORED,
    "occurrence": WINDOW,
}


def sections(**keys):
    return {"imts": ["PGA"], "gmm": {"interface": "bchydro_2016"}, "sources": {"gap": GAP | keys}}


def magnitude(years, rate=1.125e27):
    return (np.log10(rate * years) - 16.1) / 1.5


def test_it_is_the_source_with_that_single_magnitude():
    single = {"type": "single", "mag": float(magnitude(136))}
    expected = computed(**sections(mfd=single))["mean_rate"]
    assert_rates(computed(**sections())["mean_rate"], expected, 1e-6)
    spectra = hazard.scenario(write_study(**sections()), imts=["PGA"])
    assert round(spectra.attrs["mag"], 2) == 8.72  # section 3.4.7 of the 1983 report


@pytest.mark.parametrize(
    ("key", "values", "mags"),
    [
        ("occurrence.last_event_year", [1788, 1847], [magnitude(195), magnitude(136)]),
        ("occurrence.model", ["poisson", "bpt"], [magnitude(136)] * 2),
        ("mfd.year", [1983, 2003], [magnitude(136), magnitude(156)]),
        ("mfd.moment_rate_dyn_cm_yr", [1e26, 1e27], [magnitude(136, 1e26), magnitude(136, 1e27)]),
        ("mfd", [STORED, {"type": "single", "mag": 8}], [magnitude(136), 8]),
    ],
)
def test_branches_move_the_magnitude_and_never_the_rate(key, values, mags):
    tree = {"set": {"key": f"sources.gap.{key}", "values": values, "labels": ["a", "b"]}}
    plan = make_plan(write_study(**sections(), logic_tree=tree))
    variants = [plan.variant_in("gap", {"set": number}) for number in range(2)]
    assert [own.mfd.bins.mag.item() for own in variants] == pytest.approx(mags)
    assert [own.events_a_year for own in variants] == pytest.approx([0.01, 0.01])


def test_a_slip_rate_acts_on_the_faults_own_area():
    mfd = {"type": "slip_predictable", "slip_rate_mm_yr": 75}
    (variant,) = make_plan(write_study(**sections(mfd=mfd, rigidity_gpa=50))).sources[0].present
    assert variant.mfd.bins.mag.item() == pytest.approx(8.72, abs=0.005)


def test_a_magnitude_that_grows_much_in_the_window_is_warned_of():
    with pytest.warns(DefaultWarning, match="taken as 8.17.*grows to 8.37"):
        make_plan(write_study(**sections(occurrence=WINDOW | {"last_event_year": 1963})))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"rate": None, "slip_rate_mm_yr": 75}, "gap.slip_rate_mm_yr.*give rate alone"),
        ({"rate": None}, "gap.rate.*give rate alone"),
        ({"occurrence": None}, "needs its last_event_year"),
        ({"occurrence": WINDOW | {"last_event_year": 1983}}, "nothing is stored by 1983"),
        ({"mfd": STORED | {"year": 2050}}, "outside the window"),
        ({"mfd": STORED | {"slip_rate_mm_yr": 75}}, "either this or"),
        ({"mfd": STORED | {"moment_rate_dyn_cm_yr": 1e20}}, "moment_rate_dyn_cm_yr: found"),
        ({"mfd": STORED | {"moment_rate_dyn_cm_yr": 1e30}}, "outside 4 to 10"),
    ],
)
def test_bad_keys(keys, said):
    with pytest.raises(InputError, match=said):
        make_plan(write_study(**sections(**keys)))
