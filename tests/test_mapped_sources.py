"""A source for each feature of a GIS file. The records are made up, in GEM's style."""

import hashlib
import math
from pathlib import Path

import numpy as np
import pytest
from gis_files import feature, write
from support import make_plan, write_study

import hazard
from hazard import HazardWarning, InputError
from hazard.calculators.classical import compute
from hazard.checks.idle import sources_out_of_range
from hazard.study.compose import stored
from hazard.study.mapped.values import value_of
from hazard.study.plan import plan_settings

WEST = [[-78.6, -1.4], [-78.6, -1.3], [-78.58, -1.2]]
EAST = [[-78.3, -1.4], [-78.3, -1.25]]
MFD = {"b": 1.0, "mmin": 6.0, "mmax": "from_area"}
DEFAULTS = {"type": "fault", "region": "crustal", "dip": 90, "bottom_km": 12, "mfd": MFD}
BLOCK = DEFAULTS | {"file": "faults.geojson"}
FAULTS = [
    feature(
        [WEST[:0:-1], WEST[:2]],
        "MultiLineString",
        name="Río Seco",
        average_dip="(45,30,60)",
        dip_dir="W",
        slip_type="Reverse",
        net_slip_rate="(,0.5,2)",
        lower_seis_depth="(15,,)",
        notes="made up",
    ),
    feature(EAST, name="Loma", average_dip="", slip_type="Dextral", net_slip_rate="(3,2,5)"),
]
ZONES = {"type": "area", "region": "crustal", "file": "zones.geojson", "depth_km": 8}
ZONES |= {"ruptures": "point", "mfd": {"mmin": 5, "mmax": 6}}


def study(sources, **sections):
    sites = {"points": [{"name": "Dam", "lon": -78.5, "lat": -1.3}], "vs30": 760}
    gmm = {"crustal": "boore_2014"}
    return write_study(sites=sites, gmm=gmm, imts=["PGA"], sources=sources, **sections)


def planned(features=FAULTS, *overrides, block=BLOCK, tree=None, **keys):
    write(block["file"], features)
    sets = {"set": {"key": f"sources.mapped.{tree[0]}", "values": tree[1]}} if tree else {}
    if tree and isinstance(tree[1][0], dict):
        sets["set"]["labels"] = list(range(len(tree[1])))
    return make_plan(study({"mapped": block | keys}, logic_tree=sets), overrides)


def box(west, south, side):
    east, north = west + side, south + side
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def events(plan):
    return [[own.events_a_year for own in source.variants] for source in plan.sources]


def test_features_give_the_curves_of_the_same_faults_typed():
    west = {"trace": WEST[::-1], "dip": 45, "rake": 90, "bottom_km": 15, "slip_rate_mm_yr": 1.25}
    typed = {
        "west": DEFAULTS | west,
        "east": DEFAULTS | {"trace": EAST, "rake": 180, "slip_rate_mm_yr": 3},
    }
    slips = [f"sources.{name}.slip_rate_mm_yr" for name in typed]
    shifts = [f"sources.{name}.mfd.mmax_shift" for name in typed]
    tree = {
        "slip": {"key": slips, "values": [[0.5, 2], [1.25, 3], [2, 5]]},
        "size": {"key": shifts, "values": [0, 0.2]},
    }
    expected = compute(make_plan(study(typed, logic_tree=tree)))["rate"].values
    tree["slip"] = {
        "key": "sources.mapped.estimate.slip_rate_mm_yr",
        "values": ["min", "preferred", "max"],
    }
    tree["size"]["key"] = "sources.mapped.mfd.mmax_shift"
    for name, crs in ("faults.geojson", None), ("faults.shp", "EPSG:32717"):
        block = BLOCK | {"file": write(name, FAULTS, crs)}
        plan = make_plan(study({"mapped": block}, logic_tree=tree))
        assert list(plan.source_numbers) == ["mapped-Río_Seco", "mapped-Loma"]
        assert plan.base == {"slip": 1, "size": 0}
        np.testing.assert_allclose(compute(plan)["rate"].values, expected, rtol=1e-5, atol=1e-12)
    assert expected[..., 0].min() > 1e-3


def test_the_resolved_study_repeats_the_plan_without_the_file():
    plan = planned(tree=("estimate.dip", ["min", "max"]))
    file = Path("faults.geojson").resolve()
    assert plan.sha256 == {str(file): hashlib.sha256(file.read_bytes()).hexdigest()}
    file.unlink()
    again = plan_settings(stored("dam", plan.resolved))
    assert again.study.sources == plan.study.sources
    assert [own.shape.surface.dip for own in again.sources[0].variants] == [30, 60]


@pytest.mark.parametrize(
    ("key", "cell", "expected"),
    [
        ("dip", "(45,,)", 45),
        ("dip", "( 45 , 60 , 30 )", (45, 30, 60)),
        ("dip", "(45,,60)", (45, 45, 60)),
        ("dip", "(,,)", None),
        ("dip", "(None,None,None)", None),
        ("dip", math.nan, None),
        ("dip", "45,5", 45.5),
        ("rake", 270, -90),
        ("rake", "(,170,-170)", (180, 170, -170)),
        ("rake", "Blind Thrust", 90),
        ("rake", "left-lateral strike-slip", 0),
        ("rake", "Reverse-Dextral", 135),
        ("rake", "Sinistral-Normal", -45),
        ("dip_direction", "NW", "NW"),
    ],
)
def test_values(key, cell, expected):
    assert value_of(key, cell) == expected


@pytest.mark.parametrize(
    ("attributes", "said"),
    [
        ({"net_slip_rate": "(1,2,3)"}, r"not in the order \(preferred"),
        ({"net_slip_rate": "(,,2)"}, "has one bound"),
        ({"net_slip_rate": "<1"}, "found '<1'.*attribute net_slip_rate"),
        ({"net_slip_rate": None}, "as its net_slip_rate is empty"),
        ({"average_dip": -999}, "found -999"),
        ({"slip_type": "Anticline"}, "is no rake"),
        ({"slip_type": "Subduction_Thrust"}, "its region is crustal"),
        ({"lower_seis_depth": 1}, "the fault's area makes mmax"),
    ],
)
def test_a_feature_that_cannot_be_used_is_named(attributes, said):
    bad = feature(EAST, **FAULTS[1]["properties"] | {"name": "Bad"} | attributes)
    named = r"1 of 3 features \(33.3%\).*'mapped-Bad' \(feature 3\), 23 km from a site: .*"
    with pytest.warns(HazardWarning, match=named + said):
        assert len(planned([*FAULTS, bad]).sources) == 2


def test_a_file_that_is_mostly_unusable_is_refused_unless_that_is_meant():
    features = [FAULTS[0], feature(EAST[0], "Point"), {"type": "Feature", "geometry": None}]
    with pytest.raises(InputError, match=r"2 of the 3 features.*it is a Point.*unusable: drop"):
        planned(features)
    assert len(planned(features, unusable="drop").sources) == 1


@pytest.mark.parametrize(
    ("attributes", "said", "mend"),
    [
        ({"shortening_rate": 2}, "'shortening_rate'", {"columns": {"slip_rate_mm_yr": None}}),
        ({"mag": 7}, "'mag', which is not used", {"columns": {"mag": None}}),
        ({"dip": 50, "dip_dir": None}, "no dip direction", {"dip_direction": None}),
        ({"dip": 50, "average_dip": 60}, "different values", {"columns": {"dip": "dip"}}),
        ({"slip_type": ""}, "no rake", {"rake": 0}),
        ({"rate": 2}, "read as events a year", {"columns": {"slip_rate_mm_yr": "rate"}}),
        ({"upper_seis_depth": 2, "dip": 45}, "buried top edge", {"trace_depth_km": 0}),
    ],
)
def test_doubtful_attributes_are_warned_of_until_mended(attributes, said, mend):
    features = [feature(EAST, **attributes)]
    with pytest.warns(HazardWarning, match=said):
        planned(features, slip_rate_mm_yr=1)
    assert len(planned(features, slip_rate_mm_yr=1, **mend).sources) == 1


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ({"rate": 0.03}, 0.03),
        ({"slip_rate": 2}, 3e10 * 6371e3 * math.radians(0.3) * 12e3 * 2e-3 / 10 ** (9 + 9.05)),
    ],
)
def test_parts_that_do_not_meet_keep_the_rate(rate, expected):
    parts = [[[-78.3, -1.5], [-78.3, -1.3]], [[-78.3, -1.28], [-78.3, -1.18]]]
    features = [feature(parts, "MultiLineString", mag=6, **rate)]
    with pytest.warns(HazardWarning, match="parts that do not meet"):
        plan = planned(features, mfd=None)
    assert list(plan.source_numbers) == ["mapped-1-part1", "mapped-1-part2"]
    assert np.ravel(events(plan)) == pytest.approx(expected * np.array([2, 1]) / 3)
    assert len(planned(features, mfd=None, join_km=3).sources) == 1


def test_a_part_that_is_too_small_does_not_cost_the_rest():
    features = [feature([EAST, [[-78.3, -1.2], [-78.3, -1.19]]], "MultiLineString", slip_rate=1)]
    with pytest.warns(HazardWarning, match=r"in part.*'mapped-1-part2'.*area makes mmax"):
        assert list(planned(features).source_numbers) == ["mapped-1-part1"]


def test_zones_keep_their_holes_and_share_their_rate_by_area():
    holes = [box(-78.75, -1.45, 0.1), box(-78.55, -1.35, 0.1)[::-1]]
    parts = [[box(-78.8, -1.5, 0.4), *holes], [box(-78.2, -1.4, 0.2)]]
    plan = planned([feature(parts, "MultiPolygon", a_value=3, b="1.0", Mmax=7)], block=ZONES)
    assert np.ravel(events(plan)) == pytest.approx(0.0099 * np.array([14, 4]) / 18, rel=1e-4)
    cells = plan.sources[0].geometries[0].cells
    for lon, lat in (-78.7, -1.4), (-78.5, -1.3):
        assert np.hypot(cells.lon - lon, cells.lat - lat).min() > 0.045


def test_a_set_reaches_the_features_that_take_its_key_from_the_block():
    with pytest.warns(HazardWarning, match=r"1 of its 2 features \('mapped-Río_Seco'\) have"):
        west, east = planned(tree=("bottom_km", [10, 20])).sources
    assert [own.shape.surface.bottom_km for own in west.variants + east.variants] == [15, 10, 20]
    with pytest.raises(
        InputError, match=r"would change nothing.*estimate.slip_rate_mm_yr or rate_s"
    ):
        planned(tree=("slip_rate_mm_yr", [1, 2]))


def test_sets_on_rate_scale_and_mfd_keep_a_features_own_values():
    features = [feature(EAST, rate=0.01, rate_scale=0.5, mag=6.6, mmax=6.8)]
    tree = "mfd", [{"type": "single"}, {"b": 1, "mmin": 6}]
    assert [own.mfd.mfd.largest for own in planned(features, tree=tree).sources[0].variants] == [
        6.6,
        6.8,
    ]
    assert events(planned(features, tree=("rate_scale", [1, 4]))) == [pytest.approx([0.005, 0.02])]


def test_overrides_and_limits_reach_features():
    limit = "calc.max_distance_km={mapped:50,mapped-Loma:70}"
    plan = planned(FAULTS, "sources.mapped.rate_scale=2", limit)
    assert [own.geometries[0].max_distance_km for own in plan.sources] == [50, 70]
    assert events(plan) == pytest.approx(2 * np.array(events(planned())))
    with pytest.warns(HazardWarning, match="keep values of their own"):
        planned(FAULTS, "sources.mapped.dip=80", "sources.mapped.dip_direction=E")
    plan = planned(FAULTS, "sources.mapped-Río_Seco.dip=20", "sources.mapped-Loma=null")
    assert [own.variants[0].shape.surface.dip for own in plan.sources] == [20]


def test_a_feature_is_mended_by_name_and_no_set_undoes_that():
    features = [*FAULTS, feature(EAST, name="New", slip_type="Dextral")]
    with pytest.warns(HazardWarning, match="does not reach all"):
        plan = planned(
            features, "sources.mapped-New={rate:0.01,bottom_km:17}", tree=("bottom_km", [10, 20])
        )
    assert [own.shape.surface.bottom_km for own in plan.sources[2].variants] == [17]
    with pytest.raises(InputError, match=r"mapped-Loma\.dipp: unknown key"):
        planned(FAULTS, "sources.mapped-Loma.dipp=3")


def test_a_feature_that_is_there_twice_is_warned_of():
    with pytest.warns(HazardWarning, match=r"\('mapped-Loma-3'\) repeat the place"):
        planned([*FAULTS, FAULTS[1]])


def test_a_cut_name_that_could_be_another_is_not_read():
    cut = {"slip_rate_": 1, "slip_rat_1": 3}  # slip_rate_min and slip_rate_max
    plan = planned([feature(EAST, slip_rate=2, **cut)])
    assert plan.study.sources["mapped-1"].slip_rate_mm_yr == 2
    with pytest.raises(InputError, match=r"name an attribute in columns\.slip_rate_mm_yr"):
        planned([feature(EAST, **cut)])


def test_names_tell_features_apart_and_outlast_a_selection():
    labels = [("A b", "X1"), ("a/b", "X2"), (None, "X3"), ("C", None), ("C", None), ("", "")]
    features = [
        feature(EAST, name=name, catalog_id=own, rate=0.01 + number / 100)
        for number, (name, own) in enumerate(labels)
    ]
    names = [f"mapped-{name}" for name in ("A_b-X1", "a_b-X2", "X3", "C-4", "C-5", "6")]
    assert list(planned(features).source_numbers) == names
    assert list(planned(features, where={"catalog_id": "X2"}).source_numbers) == names[1:2]


def test_a_file_is_out_of_range_only_if_all_of_it_is():
    far = feature([[-78.3, 3], [-78.3, 3.2]], rate=0.01)
    assert sources_out_of_range(planned([feature(EAST, rate=0.01), far])) == {"sources.mapped-2"}
    write("faults.geojson", [far, far | {"properties": {"rate": 0.02}}])
    plan = make_plan(study({"mapped": BLOCK, "near": DEFAULTS | {"trace": EAST, "rate": 0.01}}))
    with pytest.warns(HazardWarning, match="the source 'mapped' adds nothing") as said:
        sources_out_of_range(plan)
    assert len(said) == 1


def test_a_scenario_takes_a_features_name():
    write("faults.geojson", FAULTS)
    found = hazard.scenario(study({"mapped": BLOCK}), source="loma", imts=["PGA"]).attrs
    assert found["source"] == "mapped-Loma"
    area_km2 = 6371 * math.radians(0.15) * 12
    assert found["mag"] == pytest.approx((math.log10(area_km2) + 3.42) / 0.9)
    with pytest.raises(InputError, match=r"choose a source.*mapped-Río_Seco, mapped-Loma"):
        hazard.scenario("study.yaml", source="mapped")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"columns": {"dip": "avrage_dip"}},
            "no attribute 'avrage_dip'; did you mean 'average_dip'",
        ),
        ({"bottom_km": -3}, r"mapped\.bottom_km: found -3"),
        ({"features": [feature(EAST, rate=0.01, region="Andes")]}, "columns.region to null"),
        ({"colums": {}}, "did you mean 'columns'"),
        ({"mfd": {"b": 1, "mmin": 5}}, "mfd.mmax: from_area takes it"),
        ({"estimate": {"bottom_km": "max"}}, "no feature has a min or a max"),
        ({"where": {"slip_type": "Revrse"}}, "did you mean 'Reverse'"),
        ({"tree": ("file", ["a.geojson", "b.geojson"])}, "give each alternative a block"),
        ({"tree": ("estimate.dip", ["low"])}, "'low' is not known"),
    ],
)
def test_slips_in_a_block_are_refused(keys, said):
    with pytest.raises(InputError, match=said):
        planned(**keys)


def test_a_file_for_a_trace_says_what_to_write():
    with pytest.raises(InputError, match=r"trace: .* write file: faults\.geojson in its place"):
        make_plan(study({"one": DEFAULTS | {"trace": "faults.geojson", "rate": 1}}))
