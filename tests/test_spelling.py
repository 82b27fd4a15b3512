"""The letter case of a study's words."""

import pytest
from support import make_plan, write_study

import hazard
from hazard.keys import with_texts

TRACE = [[-150.2, 61.8], [-150.2, 62.2]]
FAULT = {"type": "fault", "region": "crustal", "trace": TRACE, "dip": 60, "bottom_km": 15}
SOURCES = {
    "fault": FAULT
    | {"scaling": "peer", "floating": "none", "rate": 0.01, "mfd": {"type": "single", "mag": 6.5}},
    "zone": {
        "type": "area",
        "region": "stable",
        "polygon": [*TRACE, [-150, 62]],
        "depth_km": 10,
        "ruptures": "finite",
        "rate": 0.01,
        "mfd": {"type": "gutenberg_richter", "b": 1, "mmin": 5, "mmax": 6, "conserve": "moment"},
    },
}
STUDY = {
    "sources": SOURCES,
    "gmm": {"crustal": "boore_2014", "stable": [{"model": "zhao_2006", "form": "crustal"}]},
    "regions": {"stable": "crustal"},
    "calc": {"method": "direct", "truncation_side": "upper", "max_distance_km": {"stable": 99}},
}


def resolved(*overrides, **sections):
    return make_plan(write_study(**STUDY | sections), overrides).resolved


@pytest.mark.parametrize("change", [str.upper, str.title, lambda word: word.replace("_r", "-R")])
def test_words_in_any_case_are_the_same_study(change):
    assert resolved(**with_texts(STUDY, change)) == resolved()


def test_so_are_regions_as_keys_and_overrides():
    gmm = {"Crustal": "boore_2014", "stable": STUDY["gmm"]["stable"]}
    typed = resolved(
        "sources.fault.mfd.type=SINGLE",
        "compute=LOCAL",
        gmm=gmm,
        regions={"Stable": "crustal"},
        calc=STUDY["calc"] | {"max_distance_km": {"STABLE": 99}},
    )
    assert typed == resolved()


def test_a_study_pasted_with_its_fences_is_the_same():
    expected = resolved()
    path = write_study(**STUDY)
    path.write_text(f"```yaml\n{path.read_text()}```\n")
    assert make_plan(path).resolved == expected


def test_branches_keep_their_labels_as_typed():
    tree = {"gmm": {"key": "gmm.Crustal", "values": ["Boore_2014", "ZHAO_2006"]}}
    plan = make_plan(write_study(**STUDY, logic_tree=tree))
    assert list(plan.tree.sets[0].labels) == ["Boore_2014", "ZHAO_2006"]
    assert [gmm.model.name for gmm in plan.sources[0].gmms] == ["boore_2014", "zhao_2006"]


def test_two_regions_that_differ_only_in_case_stay_two():
    gmm = STUDY["gmm"] | {"Stable": "boore_2014"}
    for region, model in ("Stable", "boore_2014"), ("stable", "zhao_2006"):
        sources = {"zone": SOURCES["zone"] | {"region": region}}
        plan = make_plan(write_study(**STUDY | {"gmm": gmm, "sources": sources}))
        assert plan.sources[0].gmms[0].model.name == model
    with pytest.raises(hazard.InputError, match="'STABLE' is not known"):
        resolved("sources.zone.region=STABLE", gmm=gmm)
