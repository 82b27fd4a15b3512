"""Defaults and branches that once gave a believable wrong number, against closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import SOURCE, assert_rates, cells, command, computed, make_plan, run, write_study

import hazard
from hazard.study.compose import compose, stored
from hazard.study.plan import plan_settings

KM = 1 / 111.19493
TOWN = {"points": [{"name": "Town", "lon": 0, "lat": 0}], "vs30": 760}
ZONE = {
    "type": "area",
    "region": "crustal",
    "polygon": [[-0.3, -0.3], [-0.3, 0.3], [0.3, 0.3], [0.3, -0.3]],
    "depth_km": 10,
    "ruptures": "point",
    "rate": 0.2,
    "mfd": {"b": 0.8, "mmin": 5.0, "mmax": 7.0},
}
CRUST = {"sites": TOWN, "gmm": {"crustal": "boore_2014"}, "imts": ["PGA"]}
MEGATHRUST = {
    "type": "area",
    "region": "interface",
    "polygon": [[-1.4, -3, 8], [-1.4, 3, 8], [0.4, 3, 45], [0.4, -3, 45]],
    "spacing_km": 20,
    "rate": 0.002,
    "mfd": {"type": "single", "mag": 9.0},
}
COAST = {"sites": TOWN, "gmm": {"interface": "bchydro_2016"}, "imts": ["PGA"]}
PLANE = {
    "planes": [{"name": "top", "anchor": [0, 0, 70], "strike": 0, "dip": 5}],
    "blocks": [
        {
            "planes": ["top"],
            "depth_range_km": [30, 150],
            "outline": [[-1.5, -1.5], [-1.5, 1.5], [1.5, 1.5], [1.5, -1.5]],
        }
    ],
}
MMIN = {"key": "sources.zone.mfd.mmin", "values": [4.0, 5.0, 6.0]}


def events_a_year(plan):
    (group,) = plan.groups
    return [group.sources[0].variants[i].events_a_year for i in group.variant_of]


def between(b, low, high):
    return 10.0 ** (-b * np.asarray(low)) - 10.0 ** (-b * np.asarray(high))


def smoothed(**mfd):
    """80 events of M4 and up in 40 years, well inside the slab."""
    rng = np.random.default_rng(1)
    times = pd.date_range("1980-02-01", "2019-11-01", periods=80).strftime("%Y-%m-%dT%H:%M:%S")
    place = {"lon": rng.uniform(-0.3, 0.3, 80), "lat": rng.uniform(-0.3, 0.3, 80), "depth": 70}
    mag = 4 - np.log10(1 - (np.arange(80) * 37 % 80 + 0.5) / 80)
    pd.DataFrame({"time": times, **place, "mag": mag.round(2)}).to_csv("events.csv", index=False)
    complete = [{"mag": 4.0, "start": 1980, "end": 2020}]
    return {
        "type": "smoothed",
        "region": "intraslab",
        "catalog": {"file": "events.csv", "decluster": "none", "completeness": complete},
        "slab": PLANE,
        "correlation_km": 15,
        "ruptures": "point",
        "mfd": {"b": 1.0, "mmin": 6.0, "mmax": 6.5} | mfd,
    }


@pytest.mark.parametrize("region", ["interface", "megathrust"])
def test_an_interface_has_finite_ruptures_unless_points_are_asked_for(region):
    study = COAST | {"gmm": {region: "bchydro_2016"}, "regions": {region: "interface"}}
    study["sources"] = {"m": MEGATHRUST | {"region": region}}
    default, finite, points, first = (
        computed(*own, **study)["mean_rate"]
        for own in ([], ["sources.m.ruptures=finite"], ["sources.m.ruptures=point"], ["rules=1"])
    )
    np.testing.assert_array_equal(default, finite)
    assert default.sel(level=0.4) > 5 * points.sel(level=0.4)
    assert_rates(
        first,
        computed("sources.m.ruptures=point", "calc.max_distance_km=300", **study)["mean_rate"],
        1e-6,
    )


def test_upright_ruptures_on_an_interface_are_warned_of():
    flat = MEGATHRUST | {"polygon": ZONE["polygon"], "depth_km": 25}
    with pytest.warns(hazard.DefaultWarning, match=r"upright.*ruptures\.dip"):
        make_plan(write_study(sources={"m": flat}, **COAST))


def test_an_interface_counts_to_1000_km_and_other_sources_to_300():
    table = pd.DataFrame({"lon": [400 * KM, 990 * KM, 1010 * KM], "lat": 0, "rate": [1, 2, 4]})
    source = SOURCE | {"depth_km": 30, "ruptures": "point", "mfd": {"type": "single", "mag": 9}}
    study = COAST | {"table": table, "levels": [1e-9]}

    def counted(region, *overrides):
        own = {"sources": {"s": source | {"region": region}}, "gmm": {region: "bchydro_2016"}}
        return computed(*overrides, **study | own)["mean_rate"].item()

    assert counted("interface") == pytest.approx(3)
    assert counted("interface", "calc.max_distance_km={interface:500}") == pytest.approx(1)
    with pytest.warns(hazard.HazardWarning, match="hazard there is zero"):
        assert counted("intraslab") == 0


def test_a_counted_rate_is_shared_out_up_to_each_mmax():
    mmax = np.array([6.5, 7.0, 8.0])
    tree = {"mmax": {"key": "sources.slab.mfd.mmax", "values": mmax.tolist()}}
    study = write_study(sites=TOWN, sources={"slab": smoothed()}, logic_tree=tree)
    expected = 2 * between(1, 6, mmax) / between(1, 4, mmax)
    assert events_a_year(make_plan(study)) == pytest.approx(expected, rel=1e-3)
    alone = make_plan(study, ["~logic_tree", "sources.slab.mfd.mmax=8"])
    assert events_a_year(alone) == pytest.approx(expected[2:], rel=1e-3)
    assert events_a_year(make_plan(study, ["rules=1"])) == pytest.approx([0.02] * 3, rel=1e-3)


def test_the_cells_that_are_saved_have_the_rate_that_is_run(capsys):
    study = write_study(sites=TOWN, sources={"slab": smoothed()})
    assert command(capsys, "catalog", "grid", study, "--csv", "saved.csv")[0] == 0
    expected = 2 * between(1, 6, 6.5) / between(1, 4, 6.5)
    assert pd.read_csv("saved.csv")["rate"].sum() == pytest.approx(expected, rel=1e-3)


def test_the_derivative_by_mmax_of_a_counted_rate_is_that_of_its_branches():
    levels = np.geomspace(0.01, 1, 60).tolist()
    study = {"sites": TOWN, "sources": {"slab": smoothed(mmax=6.55)}, "levels": levels}
    slope = hazard.derivatives(run(**study), return_period=2475).set_index("parameter")
    tree = {"m": {"key": "sources.slab.mfd.mmax", "values": [6.53, 6.57]}}
    rate = computed(logic_tree=tree, **study)["rate"].isel(site=0, imt=0).values
    low, high = np.exp([np.interp(np.log(2475), -np.log(own), np.log(levels)) for own in rate])
    found = slope.filter(like="mmax", axis=0)["derivative_g"].item()
    assert found == pytest.approx((high - low) / 0.04, rel=0.03)


@pytest.mark.parametrize("conserve", ["rate", "a", "moment"])
def test_a_branch_on_mmin_keeps_a(conserve):
    zone = ZONE | {"mfd": ZONE["mfd"] | {"conserve": conserve}}
    plan = make_plan(write_study(sources={"zone": zone}, logic_tree={"m": MMIN}, **CRUST))
    assert events_a_year(plan) == pytest.approx(
        0.2 * between(0.8, [4, 5, 6], 7) / between(0.8, 5, 7)
    )


def test_beside_a_branch_on_b_the_stated_rate_holds_from_the_stated_mmin():
    tree = {"m": MMIN, "b": {"key": "sources.zone.mfd.b", "values": [1.2]}}
    plan = make_plan(write_study(sources={"zone": ZONE}, logic_tree=tree, **CRUST))
    assert events_a_year(plan) == pytest.approx(
        0.2 * between(1.2, [4, 5, 6], 7) / between(1.2, 5, 7)
    )


def test_cells_with_their_own_b_keep_their_a():
    table = cells(2).assign(b=[0.7, 1.1])
    mfd = {"type": "cell_gutenberg_richter", "b": "b", "mmin": 5.0, "mmax": 7.0}
    study = write_study(
        table=table, sources={"zone": SOURCE | {"mfd": mfd}}, logic_tree={"m": MMIN}
    )
    expected = [table.rate @ (between(table.b, m, 7) / between(table.b, 5, 7)) for m in (4, 5, 6)]
    assert events_a_year(make_plan(study)) == pytest.approx(expected)


def test_a_set_that_gives_each_mmin_its_rate_is_taken_at_its_word():
    both = {"key": [MMIN["key"], "sources.zone.rate"], "values": [[4, 0.9], [6, 0.03]]}
    plan = make_plan(write_study(sources={"zone": ZONE}, logic_tree={"m": both}, **CRUST))
    assert events_a_year(plan) == pytest.approx([0.9, 0.03])


def test_one_rate_from_another_mmin_is_warned_of():
    study = write_study(sources={"zone": ZONE}, **CRUST)
    with pytest.warns(hazard.DefaultWarning, match="keeps its whole rate"):
        make_plan(study, ["sources.zone.mfd.mmin=6"])
    laws = [ZONE["mfd"], ZONE["mfd"] | {"mmin": 6}]
    tree = {"m": {"key": "sources.zone.mfd", "values": laws, "labels": ["a", "b"]}}
    with pytest.warns(hazard.DefaultWarning, match="0.2 events a year from M5 .* M6"):
        run(sources={"zone": ZONE}, logic_tree=tree, **CRUST)


def test_a_stored_study_keeps_the_rules_that_it_was_run_by():
    study = write_study(sources={"zone": ZONE}, logic_tree={"m": MMIN}, **CRUST)
    now = make_plan(study)
    assert events_a_year(plan_settings(stored("", now.resolved))) == events_a_year(now)
    values = yaml.safe_load(now.resolved)
    del values["rules"]  # as the first release wrote it
    assert events_a_year(plan_settings(stored("", yaml.safe_dump(values)))) == pytest.approx(
        [0.2] * 3
    )


def test_tiles_by_the_first_rules_are_not_mixed_with_others(capsys):
    study = write_study(sources={"zone": ZONE}, logic_tree={"m": MMIN}, **CRUST)
    assert command(capsys, "run", study, "output=old", "rules=1")[0] == 0
    status, _, said = command(capsys, "run", study, "output=old")
    assert (status, "rules=1" in said) == (2, True)


WEST = "sources.west.mfd"
LAWS = [{"b": 0.8, "mmin": 5, "mmax": 6.5}, {"b": 1.1, "mmin": 5, "mmax": 7.5}]


@pytest.mark.parametrize(
    ("east", "branch_set"),
    [
        ({"mmax": f"${{{WEST}.mmax}}"}, {"key": f"{WEST}.mmax", "values": [6.5, 7.5]}),
        ({"mmax": "${...west.mfd.mmax}"}, {"key": f"{WEST}.mmax", "values": [6.5, 7.5]}),
        ({"mmax": "${sources.north.mfd.mmax}"}, {"key": f"{WEST}.mmax", "values": [6.5, 7.5]}),
        (f"${{{WEST}}}", {"key": f"{WEST}.mmax", "values": [6.5, 7.5]}),
        ({"mmax": f"${{{WEST}.mmax}}"}, {"key": WEST, "values": LAWS, "labels": [6.5, 7.5]}),
        (
            {"mmax": f"${{{WEST}.mmax}}"},
            {"key": [f"{WEST}.b", f"{WEST}.mmax"], "values": [[0.8, 6.5], [1.1, 7.5]]},
        ),
    ],
)
def test_a_reference_follows_the_branches(east, branch_set):
    def zone(mfd):
        return ZONE | {"mfd": ZONE["mfd"] | mfd if isinstance(mfd, dict) else mfd}

    sources = {"east": zone(east), "north": zone({"mmax": f"${{{WEST}.mmax}}"}), "west": ZONE}
    plan = make_plan(write_study(sources=sources, logic_tree={"m": branch_set}, **CRUST))
    assert [[own.mfd.mmax for own in source.mfds] for source in plan.sources] == [[6.5, 7.5]] * 3
    assert len(set(plan.tree["m"].labels)) == 2


def test_a_reference_follows_draws_and_names_a_branchs_file():
    draws = {"key": f"{WEST}.b", "distribution": {"type": "uniform", "low": 0.7, "high": 1.1}}
    sources = {"west": ZONE, "east": ZONE | {"mfd": ZONE["mfd"] | {"b": f"${{{WEST}.b}}"}}}
    study = write_study(sources=sources, logic_tree={"b": draws}, sampling={"samples": 16}, **CRUST)
    west, east = ([own.mfd.b for own in source.mfds] for source in make_plan(study).sources)
    assert (west, len(set(west))) == (east, 16)
    named = SOURCE | {"file": "at_${sources.west.depth_km}.csv"}
    tree = {"z": {"key": "sources.west.depth_km", "values": [10, 20]}}
    settings = compose(write_study(sources={"west": ZONE, "deep": named}, logic_tree=tree))
    found = settings.values["logic_tree"]["z"]
    assert [Path(file).name for _, file in found["values"]] == ["at_10.csv", "at_20.csv"]
    assert found["labels"] == [10, 20]


def test_a_reference_outlives_a_branch_that_lacks_what_it_refers_to():
    def largest(other):
        east = ZONE | {"mfd": ZONE["mfd"] | {"mmax": f"${{{WEST}.mmax}}"}}
        west = ZONE | {"mfd": LAWS[0]}
        values = [ZONE | {"mfd": LAWS[1]}, other]
        tree = {"m": {"key": "sources.west", "values": values, "labels": ["a", "b"]}}
        plan = make_plan(
            write_study(sources={"east": east, "west": west}, logic_tree=tree, **CRUST)
        )
        return [own.mfd.mmax for own in plan.sources[0].mfds]

    assert largest(None) == [7.5, 6.5]
    with pytest.warns(hazard.HazardWarning, match="keeps the study's own value"):
        assert largest(ZONE | {"mfd": {"type": "single", "mag": 7}}) == [6.5]


def test_a_reference_that_cannot_follow_says_so():
    east = ZONE | {"mfd": ZONE["mfd"] | {"mmax": f"${{oc.select:{WEST}.mmax}}"}}
    tree = {"m": {"key": f"{WEST}.mmax", "values": [6.5, 7.5]}}
    with pytest.warns(hazard.HazardWarning, match=r"every branch of the set 'm'.*east\.mfd\.mmax"):
        compose(write_study(sources={"west": ZONE, "east": east}, logic_tree=tree))


def test_a_group_goes_to_its_package_alone():
    sources = {name: SOURCE | {"slab": PLANE} for name in ("upper", "lower")}
    found = compose(write_study(sources=sources), ["slab@sources.lower.slab=watana_planes"]).values
    assert found["sources"]["upper"]["slab"] == PLANE
    assert found["sources"]["lower"]["slab"] == compose("watana").values["sources"]["slab"]["slab"]


THRUST = {
    "type": "fault",
    "region": "crustal",
    "trace": [[-20 * KM, -0.3], [-20 * KM, 0.3]],
    "dip": 45,
    "bottom_km": 22,
    "rake": 90,
    "rate": 0.01,
    "mfd": {"type": "single", "mag": 6.0},
}
DIPPING = {
    "polygon": [[-20 * KM, -1, 0], [-20 * KM, 1, 0], [10 * KM, 1, 30], [10 * KM, -1, 30]],
    "type": "area",
    **{key: THRUST[key] for key in ("region", "rake", "rate", "mfd")},
}
EDGES = [[[x * KM, lat, z] for lat in (-0.3, 0.3)] for x, z in [(-20, 0), (2, 22)]]
CURVED = {"type": "complex_fault", "edges": EDGES} | {
    key: THRUST[key] for key in ("region", "rake", "rate", "mfd")
}


@pytest.mark.parametrize("source", [THRUST, DIPPING, CURVED])
def test_a_scenario_puts_the_rupture_where_each_model_gives_most(source):
    gmm = {"crustal": ["boore_2014", "sadigh_1997"]}
    table = hazard.scenario(
        write_study(**CRUST | {"sources": {"s": source}, "gmm": gmm}), imts=["PGA"]
    )
    found = table.query("hypocentre == 'nearest'").set_index("model")["median"]
    event = {"mag": 6, "rake": 90, "vs30": 760, "rjb": 0, "rrup": 20 / np.sqrt(2)}
    for model in gmm["crustal"]:
        ln_median, _ = hazard.ground_motion(model, "crustal", "PGA", **event)
        assert found[model] == pytest.approx(np.exp(ln_median), rel=3e-3)
    assert table.attrs["rjb"] > 3
    assert table.attrs["elsewhere"]["boore_2014"]["PGA"]["rjb"] < 1e-6


def test_a_scenario_takes_the_trees_models_and_its_heaviest_branches():
    tree = {
        "gmm": {"key": "gmm.crustal", "values": ["boore_2014", "akkar_2014", "bindi_2014"]},
        "vs30": {"key": "sites.vs30", "values": [300, 500], "weights": [0.3, 0.7]},
        "mag": {"key": "sources.zone.mfd.mmax", "values": [6.2, 6.6], "weights": [0.6, 0.4]},
    }
    tree["gmm"]["weights"] = [0.25, 0.75, 0]
    own = {"sources": {"zone": ZONE}, "gmm": {"crustal": "sadigh_1997"}, "logic_tree": tree}
    table = hazard.scenario(write_study(**CRUST | own), imts=["PGA"])
    found = table.query("hypocentre == 'nearest'").set_index("model")["median"]
    event = {"mag": 6.2, "rake": 0, "vs30": 500, "rjb": 0}
    each = [
        hazard.ground_motion(m, "crustal", "PGA", **event)[0] for m in tree["gmm"]["values"][:2]
    ]
    assert list(found.index) == ["boore_2014", "akkar_2014", "weighted"]
    assert found.values == pytest.approx(np.exp([*each, np.dot([0.25, 0.75], each)]), rel=1e-4)
    assert table.attrs["held"] == {"vs30": 500, "mag": 6.2}


def scenario_of(**tree):
    study = write_study(sources={"zone": ZONE}, logic_tree=tree, **CRUST)
    table = hazard.scenario(study, imts=["PGA"])
    return table.query("hypocentre == 'nearest'")["median"].values, table.attrs["held"]


def median_above(model, mag=7.0, vs30=760):
    return np.exp(
        hazard.ground_motion(model, "crustal", "PGA", mag=mag, rake=0, vs30=vs30, rjb=0)[0]
    )


MODELS = {"key": "gmm.crustal", "values": ["boore_2014", "akkar_2014"]}


def test_a_scenario_is_never_held_at_a_branch_without_weight():
    mags = {"key": "sources.zone.mfd.mmax", "values": [7.0, 6.2, 6.6], "weights": [0, 0.3, 0.7]}
    found, held = scenario_of(mag=mags)
    assert (found, held) == (pytest.approx([median_above("boore_2014", 6.6)], 1e-4), {"mag": 6.6})
    nested = {"key": mags["key"], "values": [6.2], "when": {"gmm": "akkar_2014"}}
    found, _ = scenario_of(gmm=MODELS | {"weights": [0, 1]}, mag=nested)
    assert found == pytest.approx([median_above("akkar_2014", 6.2)], 1e-4)


def test_a_scenario_weighs_models_that_branch_with_other_keys():
    each = np.array([median_above("boore_2014"), median_above("akkar_2014", vs30=300)])
    expected = pytest.approx([*each, each.prod() ** 0.5], 1e-4)
    pairs = [["boore_2014", 760], ["akkar_2014", 300]]
    both = {"key": ["gmm.crustal", "sites.vs30"], "values": pairs, "labels": ["a", "b"]}
    assert scenario_of(both=both) == (expected, {})
    soil = {"key": "sites.vs30", "values": [300], "when": {"gmm": "akkar_2014"}}
    assert scenario_of(gmm=MODELS, soil=soil) == (expected, {"soil": 300})
    pairs = [["boore_2014", 7.0], ["akkar_2014", 6.5]]
    both |= {"key": ["gmm.crustal", "sources.zone.mfd.mmax"], "values": pairs}
    with pytest.warns(hazard.HazardWarning, match="models of its branch a alone"):
        assert scenario_of(both=both) == (pytest.approx(each[:1], 1e-4), {"both": "a"})
