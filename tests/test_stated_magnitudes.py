"""A-values, magnitudes from a fault's area, and shifts of the largest magnitude."""

import math

import pytest
from support import SOURCE, make_plan, write_study

import hazard

ZONE = {
    "type": "area",
    "region": "crustal",
    "polygon": [[-150.1, 62], [-150, 62], [-150, 62.1]],
    "depth_km": 8,
    "mfd": {"a": 3.0, "b": 1.0, "mmin": 5.0, "mmax": 7.0},
}
FAULT = {
    "type": "fault",
    "region": "crustal",
    "trace": [[-150, 62], [-150, 62.4]],
    "dip": 90,
    "bottom_km": 15,
    "scaling": "peer",
    "slip_rate_mm_yr": 2,
    "mfd": {"type": "single", "mag": "from_area"},
}
AREA_KM2 = 6371 * math.radians(0.4) * 15


def planned(source, key=None, values=None):
    keys = [f"sources.own.{part}" for part in (key or "").split()]
    tree = {"set": {"key": keys, "values": values}} if key else {}
    gmm = {"crustal": "boore_2014", "intraslab": "zhao_2006"}
    return make_plan(write_study(sources={"own": source}, gmm=gmm, logic_tree=tree))


def variants(*arguments):
    return planned(*arguments).sources[0].variants


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("mfd.a", 4, 1e-1 - 1e-3),
        ("mfd.b", 0.8, 1e-1 - 10**-2.6),
        ("mfd.mmax", 6, 1e-2 - 1e-3),
        ("mfd.mmax_shift", -1, 1e-2 - 1e-3),
        ("mfd.mmin", 4, 1e-1 - 1e-4),
        ("mfd.a mfd.b", [2, 0.8], 1e-2 - 10**-3.6),
    ],
)
def test_branches_keep_a(key, value, expected):
    assert variants(ZONE, key, [value])[0].events_a_year == pytest.approx(expected, rel=1e-12)


def test_a_magnitude_follows_the_area_in_every_branch():
    for own, area_km2 in zip(
        variants(FAULT, "dip", [90, 30]), [AREA_KM2, 2 * AREA_KM2], strict=True
    ):
        mag = 4 + math.log10(area_km2)  # PEER's relation
        assert own.mfd.bins.mag == pytest.approx([mag])
        moment_nm_yr = 3e10 * area_km2 * 1e6 * 2e-3
        assert own.events_a_year == pytest.approx(moment_nm_yr / 10 ** (1.5 * mag + 9.05))


def test_a_shift_is_added_once_and_zero_is_the_base():
    fault = FAULT | {"scaling": None, "rake": 90, "mfd": {"b": 1, "mmin": 5, "mmax": "from_area"}}
    plan = planned(fault, "mfd.mmax_shift", [-0.2, 0, 0.2])
    mag = (math.log10(AREA_KM2) + 3.99) / 0.98  # Wells and Coppersmith's, reverse
    found = [own.mfd.mfd.mmax for own in plan.sources[0].variants]
    assert found == pytest.approx([mag - 0.2, mag, mag + 0.2])
    assert plan.base == {"set": 1}
    assert "mmax: from_area" in plan.resolved


def test_a_shift_is_the_same_as_a_branch_on_mmax():
    zone = ZONE | {"rate": 0.1, "mfd": {"b": 1, "mmin": 5, "mmax": 7, "conserve": "moment"}}
    (shifted,), (set_,) = variants(zone, "mfd.mmax_shift", [0.5]), variants(zone, "mfd.mmax", [7.5])
    assert shifted.mfd.bins.share == pytest.approx(set_.mfd.bins.share)


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (ZONE | {"rate": 1}, "mfd.a: cannot stand beside rate"),
        (ZONE | {"mfd": ZONE["mfd"] | {"mmax": "from_area"}}, "only for the type fault"),
        (SOURCE | {"mfd": ZONE["mfd"]}, "mfd.a: is for faults and zones"),
        (SOURCE | {"mfd": SOURCE["mfd"] | {"mmax_shift": 1}}, "mmax_shift: is for faults"),
        (FAULT | {"mfd": {"b": 1, "mmin": 7, "mmax": "from_area"}}, "area makes mmax 6.82"),
    ],
)
def test_keys_that_would_have_no_effect_are_refused(source, said):
    with pytest.raises(hazard.InputError, match=said):
        planned(source)
