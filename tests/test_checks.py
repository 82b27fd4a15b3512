"""Warnings: that they come, that their shares are the engine's own, and that they are read."""

import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import SOURCE, command, computed, make_plan, run, write_study
from test_defaults import CRUST, KM, PLANE, THRUST, TOWN, ZONE, smoothed

import hazard
from hazard import workflow
from hazard.checks import idle

LEVELS = np.geomspace(0.01, 3, 40).tolist()
ONE_PERIOD = {"levels": LEVELS, "return_periods": [2475], "imts": ["PGA"]}
GRID = SOURCE | {"ruptures": "point", "mfd": {"b": 0.9, "mmin": 5.0, "mmax": 7.5}}


def warned(*overrides, **sections):
    with warnings.catch_warnings(record=True, action="always") as caught:
        workflow.check(make_plan(write_study(**sections), overrides))
    return [str(own.message) for own in caught]


def stated_share(message):
    return float(re.search(r"about ([\d.]+)% of the hazard", message)[1]) / 100


def rate_ratio(dataset, other):
    """Of the other's rate to the first's, at the first's motion for 2,475 years."""
    first, second = (np.log(own["mean_rate"].values.ravel() + 1e-30) for own in (dataset, other))
    return np.exp(np.interp(np.log(2475), -first, second - first))


def assert_share(message, true):
    """As docs/warnings.md states: to a tenth of itself, and then rounded."""
    assert true > 0.02
    assert stated_share(message) == pytest.approx(true, rel=0.1, abs=0.005)


def test_points_by_default_say_what_finite_ruptures_would_add():
    zone = {key: value for key, value in ZONE.items() if key != "ruptures"} | {"spacing_km": 3}
    study = CRUST | ONE_PERIOD | {"sources": {"zone": zone}}
    (message,) = warned(**study)
    assert "sources.zone.ruptures" in message
    finite = computed("sources.zone.ruptures=finite", **study)
    assert_share(message, 1 - 1 / rate_ratio(computed(**study), finite))
    assert warned("sources.zone.ruptures=point", **study) == []


def test_the_default_limit_says_what_it_cuts_off():
    far = ZONE | {"polygon": [[2.6, -1], [2.6, 1], [4, 1], [4, -1]], "spacing_km": 10, "rate": 0.3}
    far["mfd"] = {"type": "single", "mag": 7.8}
    sources = {"near": ZONE | {"rate": 0.002}, "far": far}
    study = CRUST | ONE_PERIOD | {"sources": sources, "imts": ["SA(2.0)"]}
    (message,) = warned(**study)
    assert re.search(r"'far'.*300 km.*calc\.max_distance_km", message)
    wide = computed("calc.max_distance_km=1000", **study)
    assert_share(message, 1 - 1 / rate_ratio(computed(**study), wide))
    assert warned("calc.max_distance_km=300", **study) == []


def test_cells_beside_the_slab_say_their_share_of_the_rate_and_of_the_hazard():
    table = pd.DataFrame({"lon": [0.5, 1.45, 1.55], "lat": 0, "rate": [0.03, 0.01, 0.01]})
    sites = {"points": [{"name": "Dam", "lon": 1.6, "lat": 0}], "vs30": 760}
    study = ONE_PERIOD | {"table": table, "sites": sites, "sources": {"s": GRID | {"slab": PLANE}}}
    (message,) = warned(**study)
    assert "20% of its rate falls off the slab" in message
    wide = computed("sources.s.slab.blocks.0.outline=[[0,-1],[0,1],[2,1],[2,-1]]", **study)
    assert_share(message, 1 - 1 / rate_ratio(computed(**study), wide))
    assert warned("sources.s.off_slab=drop", **study) == []
    assert warned(**study | {"table": table.assign(lon=[0.5, 1.45, -5])}) == []


def test_smoothed_rate_beside_the_slab_is_weighed():
    study = ONE_PERIOD | {"sites": TOWN, "sources": {"s": smoothed(mmax=7.5)}}
    half = "sources.s.slab.blocks.0.outline=[[0,-1],[0,1],[1,1],[1,-1]]"
    assert warned(**study) == []
    (message,) = warned(half, **study)
    assert_share(message, 1 - 1 / rate_ratio(computed(half, **study), computed(**study)))


def test_a_range_is_warned_of_by_the_hazard_beyond_it():
    """Boore and others state theirs to M8.5."""
    zone = ZONE | {"mfd": {"b": 0.6, "mmin": 5.0, "mmax": 9.0, "conserve": "a"}}
    study = CRUST | ONE_PERIOD | {"sources": {"zone": zone}}
    (message,) = warned(**study)
    assert "boore_2014 (crustal) is used beyond its range" in message
    assert "mag above 8.5" in message
    within = computed(logic_tree={"m": {"key": "sources.zone.mfd.mmax", "values": [8.5]}}, **study)
    assert_share(message, 1 - rate_ratio(computed(**study), within))


def test_under_one_percent_stays_in_the_log():
    table = pd.DataFrame({"lon": [0, 295 * KM], "lat": 0, "depth": 90, "rate": 0.05})
    with warnings.catch_warnings(action="error"):
        found = run("output=run", table=table, sites=TOWN, sources={"s": GRID})
    assert found.attrs["warnings"] == []
    assert re.search(r"note: .*rhypo above 300 km", Path("run/run.log").read_text())


@pytest.mark.parametrize(
    ("trace", "words"),
    [
        ([[40, 10], [40.3, 10]], "seem swapped"),
        ([[-10, 40], [-10, 40.3]], "west is negative"),
        ([[10, -40], [10, -40.3]], "south is negative"),
        ([[10, 49], [10, 49.3]], "1,001 km from the nearest site"),
    ],
)
def test_a_source_out_of_range_is_named_with_the_likely_slip(trace, words):
    zone = ZONE | {"polygon": [[9.8, 39.8], [9.8, 40.2], [10.2, 40.2], [10.2, 39.8]]}
    sites = {"points": [{"lon": 10, "lat": 40}], "vs30": 760}
    sources = {"zone": zone, "coast": THRUST | {"trace": trace, "dip": 90}}
    (message,) = warned(**CRUST | {"sites": sites, "sources": sources})
    assert "'coast' adds nothing" in message
    assert words in message


BPT = {"model": "bpt", "last_event_year": 1800, "start_year": 2025, "years": 50}
RENEWING = {key: value for key, value in THRUST.items() if key != "rate"} | {
    "slip_rate_mm_yr": 3,
    "floating": "none",
    "occurrence": BPT | {"bpt": {"mean_years": 240, "aperiodicity": 0.5}},
}
IDLE = {
    "slip": {"key": "sources.fault.slip_rate_mm_yr", "values": [2, 8]},
    "depth": {"key": "sources.zone.depth_km", "values": [6, 14]},  # the model reads only rjb
    "rigidity": {"key": "sources.zone.rigidity_gpa", "values": [30, 40]},
}
MOVING = {
    "b": {"key": "sources.zone.mfd.b", "values": [0.8, 0.801]},
    "dip": {"key": "sources.fault.dip", "values": [45, 60]},
    "soil": {"key": "sites.vs30", "values": [700, 760]},
}


@pytest.mark.parametrize("kind", [{}, {"sampling": {"samples": 16}}, {"statistics_only": True}])
def test_sets_that_move_nothing_are_named_and_no_others(kind):
    sources = {"zone": ZONE | {"spacing_km": 5}, "fault": RENEWING}
    (message,) = warned(sources=sources, logic_tree=IDLE | MOVING, **CRUST, **kind)
    assert message.startswith("the branch sets 'slip', 'depth' and 'rigidity': every branch")


def test_a_set_on_vs30_does_not_reach_sites_with_their_own():
    sites = {"points": [TOWN["points"][0] | {"vs30": 600}]}
    study = CRUST | {"sites": sites, "sources": {"zone": ZONE}, "logic_tree": {"v": MOVING["soil"]}}
    (message,) = warned(**study)
    assert "1 of 1 sites" in message


def test_the_curves_themselves_show_what_reading_could_not():
    limits = {"key": "calc.max_distance_km.zone", "values": [200, 250]}
    small = THRUST | {"mfd": {"type": "single", "mag": 4.5}}
    calc = {"max_distance_km": {"small": [[5, 100], [8, 300]], "zone": 200}}
    study = CRUST | {"sources": {"zone": ZONE, "small": small}, "logic_tree": {"far": limits}}
    assert warned(calc=calc, **study) == []
    with pytest.warns(hazard.HazardWarning):
        first, second = run(calc=calc, **study).attrs["warnings"]
    assert first.startswith("the branch set 'far': every branch gives the same curves")
    assert second.startswith("the source 'small': no earthquake exceeds")


def test_magnitudes_above_a_limits_last_pair_are_not_lost_in_silence():
    (message,) = warned("calc.max_distance_km=[[5,100],[6.5,200]]", sources={"zone": ZONE}, **CRUST)
    assert "no pair above M6.5" in message


def test_a_return_period_off_the_curve_is_kept_with_the_warnings():
    found = run(sources={"zone": ZONE}, levels=[0.01, 0.1], return_periods=[10, 475], **CRUST)
    (message,) = found.attrs["warnings"]
    assert message.startswith("475 years is off the end")


def test_a_large_models_far_sources_stay_in_the_log():
    far = {f"f{i}": THRUST | {"trace": [[30, i], [30, i + 0.3]]} for i in range(idle.FEW_SOURCES)}
    assert warned(sources={"zone": ZONE, **far}, **CRUST) == []


def test_warnings_end_the_run_and_head_the_page(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr", sys.stdout)
    study = CRUST | {
        "sources": {"zone": ZONE | {"spacing_km": 5}},
        "title": "Dam <1>",
        "notes": "Made up & <b>.",
    }
    path = write_study(logic_tree={"depth": IDLE["depth"]}, **study)
    status, said, _ = command(capsys, "run", path, "output=run")
    (message,) = hazard.open("run").attrs["warnings"]
    assert (status, said.splitlines()[-1]) == (0, f"warning: {message}")
    assert command(capsys, "report", "run")[0] == 0
    head = Path("run/report.html").read_text().partition("</header>")[0]
    for text in "<h1>Dam &lt;1&gt;</h1>", "Made up &amp; &lt;b&gt;.", "gives the same curves":
        assert text in head
    assert command(capsys, "export", "run", "run.nc")[0] == 0


def test_the_default_study_and_the_starter_give_none(capsys):
    assert command(capsys, "new", "dam")[0] == 0
    for study in "watana", "dam/study.yaml":
        assert command(capsys, "plan", study)[::2] == (0, "")


def test_a_study_that_reaches_outside_itself_says_so_at_once(capsys, monkeypatch):
    monkeypatch.setenv("MADE_UP_TOKEN", "hush")
    sites = {"points": [{"name": "${oc.env:MADE_UP_TOKEN}", "lon": 0, "lat": 0}], "vs30": 760}
    study = CRUST | {"sources": {"zone": ZONE}}
    (message,) = warned(**study | {"sites": sites})
    assert ("MADE_UP_TOKEN" in message, "hush" in message) == (True, False)
    assert warned("sites.points.0.name=Dam", **study | {"sites": sites}) == []
    assert warned("title=${oc.env:MADE_UP_TOKEN}", **study) == []
    assert warned("compute.address=tcp://127.0.0.1:9", **study) == []

    def connect(*_):
        assert "tcp://127.0.0.1:9" in capsys.readouterr().err
        raise hazard.InputError("it would connect now")

    monkeypatch.setattr("hazard.execution.crew.hired", connect)
    path = write_study(compute={"address": "tcp://127.0.0.1:9"}, **study)
    assert "it would connect now" in command(capsys, "run", path)[2]


def test_a_run_goes_by_its_folder_and_a_newer_one_is_pointed_out(capsys):
    tree = {"b": {"key": "sources.zone.mfd.b", "values": [0.8, 1.0]}}
    study = write_study("dam", sources={"zone": ZONE}, logic_tree=tree, **CRUST)
    assert "Vs30 (m/s): 760" in command(capsys, "run", study)[1]
    assert command(capsys, "tornado", "outputs/dam")[::2] == (0, "")
    command(capsys, "run", study, "sites.vs30=300")
    assert "outputs/dam-2 is a newer run" in command(capsys, "tornado", "outputs/dam")[2]
    assert command(capsys, "tornado", "outputs/dam-2")[::2] == (0, "")


def test_shares_are_given_for_every_measure(capsys):
    imts = ["PGA", *(f"SA({t})" for t in (0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 2.0, 3.0))]
    sources = {"one": ZONE, "three": ZONE | {"rate": 0.6}}
    study = write_study(**CRUST | {"sources": sources, "imts": imts, "levels": [0.01, 0.1, 1, 10]})
    said = command(capsys, "run", study, "output=run")[1]
    assert said.count("75.0%") == len(imts)
    assert command(capsys, "shares", "run", "--csv", "shares.csv")[0] == 0
    table = pd.read_csv("shares.csv").query("source == 'three'")
    assert len(table) == 3 * len(imts)
    assert table["share"].to_numpy() == pytest.approx(0.75, rel=1e-4)


def at_greece(source, **sections):
    sites = {"points": [{"lon": 22.3, "lat": 38.03}], "vs30": 760}
    return warned(**CRUST | {"sites": sites, "sources": {"coast": source}} | sections)


COAST = [[22.0, 38.0], [22.6, 38.0]]
SWAPPED = [[38.0, 22.6], [38.1, 23.0]]


@pytest.mark.parametrize(
    ("end", "slip"), [([38.0, 22.6], "swapped"), ([-22.6, 38.0], "west"), ([22.6, -38.0], "south")]
)
def test_one_slipped_point_of_a_trace_is_named(end, slip):
    (message,) = at_greece(THRUST | {"trace": [COAST[0], end], "dip": 90, "spacing_km": 10})
    assert f"1 of its 2 points, as [{end[0]:g}, {end[1]:g}]" in message
    assert slip in message


def test_a_swapped_branch_section_or_row_is_named():
    tree = {"map": {"key": "sources.coast.trace", "values": [COAST, SWAPPED], "labels": [1, 2]}}
    (message,) = at_greece(THRUST | {"trace": COAST}, logic_tree=tree)
    assert "2 of its 4 points, as [38, 22.6]" in message
    plane = {"type": "simple", "dip": 90, "bottom_km": 12}
    listed = {
        "type": "ruptures",
        "region": "crustal",
        "sections": [
            {"name": "west", "surface": plane | {"trace": COAST}},
            {"name": "east", "surface": plane | {"trace": SWAPPED}},
        ],
        "ruptures": [{"mag": 6.5, "sections": name, "rate": 0.01} for name in ("west", "east")],
    }
    (message,) = at_greece(listed)
    assert "seem swapped" in message
    Path("rows.csv").write_text("lon,lat,depth,rate\n22,38,9,.1\n22.2,38,9,.1\n38,22.4,9,.1\n")
    (message,) = at_greece(GRID | {"file": "rows.csv", "region": "crustal"})
    assert "1 of its 3 points, as [38, 22.4]" in message


def test_a_long_source_across_the_equator_has_no_strays():
    for trace in [[0.1, -8], [0.1, 8]], [[0.1, -8], [0.2, -3], [0.1, 2], [0.3, 8.1]]:
        long = THRUST | {"trace": trace, "dip": 90, "spacing_km": 10}
        assert warned("calc.max_distance_km=300", sources={"long": long}, **CRUST) == []


@pytest.mark.parametrize("check", ["idle.sets_that_move_nothing", "stored.warn_of_curves"])
def test_a_fault_in_a_check_does_not_lose_the_run(check, monkeypatch):
    monkeypatch.setattr(f"hazard.checks.{check}", lambda *_: [][0])
    with pytest.warns(hazard.HazardWarning, match="a warning may be missing: IndexError"):
        found = run(sources={"zone": ZONE}, levels=[1e-6, 10], **CRUST)
    assert found["mean_rate"].values[0, 0, 0] == pytest.approx(ZONE["rate"], rel=1e-4)
    assert any("IndexError" in message for message in found.attrs["warnings"])


def test_branches_that_a_fixed_interval_overrules_are_named():
    fault = THRUST | {"occurrence": BPT | {"bpt": {"mean_years": 240, "aperiodicity": 0.5}}}

    def branched(fault, key, values):
        tree = {"set": {"key": f"sources.main.{key}", "values": values}}
        return warned(sources={"main": fault}, logic_tree=tree, **CRUST)

    (message,) = branched(fault | {"rate": 0.004}, "rate_scale", [0, 1, 2])
    assert "same hazard in branches with 0.004 and 0.008 events a year" in message
    assert branched(fault, "rate_scale", [0, 1]) == []
    assert branched(fault, "mfd.mag", [6.5, 7]) == []
    (message,) = branched(fault | {"mfd": {"b": 1, "mmin": 6, "mmax": 7}}, "mfd.mmin", [5, 6.5])
    assert "from M5 in one branch and M6.5 in another" in message


def test_the_limit_that_is_named_is_the_one_that_cuts():
    rows = [(mag, km, 1 / (km + 10)) for mag in (5, 9.5) for km in (0, 100, 1500)]
    table = pd.DataFrame(rows, columns=["mag", "rrup", "median"]).assign(imt="PGA", sigma=0.6)
    table.to_csv("own.csv", index=False)
    far = THRUST | {"region": "interface", "trace": [[4, -1], [4, 1]], "floating": "none"}
    tree = {"gmm": {"key": "gmm.interface", "values": ["parker_2020", "own.csv"]}}
    study = CRUST | {"gmm": {"interface": "parker_2020"}, "logic_tree": tree}
    found = warned(sources={"far": far | {"mfd": {"type": "single", "mag": 9}}}, **study)
    assert any("the default limit of 300 km cuts off" in message for message in found)
