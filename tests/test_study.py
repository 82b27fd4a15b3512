import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DEPTH, MMAX, MODELS, SITE, cells, command, make_plan, write_study

import hazard
from hazard.study import groups
from hazard.study.yaml_file import read_yaml, write_yaml

TREE = {"mmax": MMAX, "gmm": MODELS}


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("calc.trunkation=3", ["calc.trunkation", "did you mean 'truncation'"]),
        ("gmm@gmm.interface=zhao_2006", ["GROUP@PACKAGE", "gmm.interface=zhao_2006"]),
        ("~gmm@gmm.interface", ["GROUP@PACKAGE"]),
        ("~calc.truncation=3", ["takes no value", "write ~calc.truncation"]),
        ("+~calc.truncation=3", ["is not an override"]),
        ("sources.slab.mfd.bb=1", ["sources.slab.mfd.bb", "unknown key"]),
        ("sources.slab.type=gird", ["sources.slab.type", "did you mean 'grid'"]),
        ("sources.slab.mfd.b=-1", ["sources.slab.mfd.b", "-1", "greater than 0"]),
        ("sources.slab.rate_column=rates", ["cells.csv, line 1", "did you mean 'rate'"]),
        ("sources.slab.file=none.csv", ["none.csv", "cannot be read"]),
        ("sources.slab.depth_shift_km=-90", ["above the ground"]),
        ("sources.slab.region=crustal", ["gmm.intraslab reaches no source"]),
        ("sites.vs30=0.8", ["sites.vs30", "0.8"]),
        ("sites.vs30=true", ["sites.vs30", "expected a number"]),
        ("sites.vs30=null", ["sites.vs30", "'Dam' has none"]),
        ("sites.vs30=800,1080", ["[a,b]"]),
        ("sites.points=[{lon:62,lat:-150}]", ["sites.points.0.lat", "swapped"]),
        ("sites.grid={lon:[-148,-150],lat:[61,62],spacing_deg:1}", ["western end first"]),
        ("sites.grid={lon:[-150,-148],lat:[61,62],spacing_deg:1e-5}", ["limit"]),
        ("sites=nowhere", ["no built-in sites 'nowhere'"]),
        ("imts=[SA(7.0)]", ["zhao_2006 does not cover SA(7.0)"]),
        ("imts=[pga,PGA]", ["imts", "twice"]),
        ("levels=[0.2,0.1]", ["levels", "smallest up"]),
        ("levels=[0,0.1]", ["levels.0"]),
        ("calc.method=fast", ["calc.method", "table, direct"]),
        ("calc.max_distance_km=-5", ["calc.max_distance_km: found -5"]),
        ("calc.max_distance_km={slabb:100}", ["did you mean 'slab'"]),
        ("logic_tree.mmax.weights=[0.3,0.3,0.3]", ["logic_tree.mmax.weights", "sum to 0.9"]),
        ("logic_tree.mmax.weights=[0.5,0.5]", ["2 weights for 3"]),
        ("logic_tree.mmax.values=[4,7,8]", ["logic_tree.mmax", "branch 4", "above mmin"]),
        ("logic_tree.mmax.values=[7,7,8]", ["same name"]),
        ("logic_tree.mmax.key=sources.slab.mfd.mmx", ["logic_tree.mmax", "did you mean 'mmax'"]),
        ("logic_tree.mmax.key=sources.slap.mfd.mmax", ["did you mean 'slab'"]),
        ("logic_tree.mmax.key=levels", ["cannot set 'levels'"]),
        ("logic_tree.gmm.values=[zhao_2006,bchydro]", ["branch bchydro", "'bchydro_2016'"]),
        ("logic_tree.again={key:sources.slab.mfd.mmax,values:[7,8]}", ["undo", "'mmax'"]),
        (
            "logic_tree.rate={key:sources.slab.rate_scale,values:[1,2]}",
            ["logic_tree.rate", "store"],
        ),
        ("~logic_tree.mmx", ["did you mean 'mmax'"]),
        ("catalog=comcat", ["no source has a catalog"]),
        ("stray", ["KEY=VALUE"]),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(capsys, override, words):
    status, out, err = command(capsys, "run", write_study(logic_tree=TREE), override)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert [word for word in words if word not in err] == []
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("vs30: 800", "vs3O: 800", "line 6: sites.vs3O: unknown key; did you mean 'vs30'"),
        ("vs30: 800", "vs30: 800\n  vs30: 900", "line 7: sites.vs30 is already on line 6"),
        ("  vs30: 800", "\tvs30: 800", "line 6: not YAML.*tabs"),
        ("vs30: 800", "vs30: !!python/name:os.system x", "line 6: tags"),
        ("vs30: 800", "vs30: ${nowhere}", "line 6: sites.vs30: .*nowhere"),
        ("vs30: 800", "vs30: &a [*a]", "aliases"),
    ],
)
def test_errors_in_a_file_give_the_line(old, new, message):
    path = write_study()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(hazard.InputError, match=f"study.yaml.*{message}"):
        make_plan(path)


def test_swapped_coordinates_that_are_both_valid_are_noticed():
    greece = cells().assign(lon=cells().lon + 175, lat=cells().lat - 26)
    path = write_study(table=greece, sites={"points": [{"lon": 36, "lat": 25}], "vs30": 800})
    with pytest.raises(hazard.InputError, match="swapped"):
        make_plan(path)


def test_a_users_study_inherits_no_sources_even_under_a_built_in_name():
    write_study().rename("watana.yaml")
    plan = make_plan("watana.yaml")
    assert (plan.study.sources["slab"].type, plan.tree.sets) == ("grid", ())


def test_paths_follow_the_study_file_but_overrides_the_current_folder():
    path = write_study("model dir")
    assert len(make_plan(path).sources[0].geometries[0].cells.rate) == 60
    cells(7).to_csv("my cells (é), 2.csv", index=False)
    plan = make_plan(path, ["sources.slab.file=my cells (é), 2.csv"])
    assert len(plan.sources[0].geometries[0].cells.rate) == 7


def test_files_can_be_branches_and_keep_their_names():
    tree = {"model": {"key": "sources.slab.file", "values": ["cells.csv", "few.csv"]}}
    path = write_study("inner", logic_tree=tree)
    cells(7).to_csv("inner/few.csv", index=False)
    plan = make_plan(path)
    assert plan.tree["model"].labels == ("cells.csv", "few.csv")
    assert [len(geometry.cells) for geometry in plan.sources[0].geometries] == [60, 7]


def test_an_override_beats_the_set_that_would_undo_it():
    with pytest.warns(hazard.HazardWarning, match="holds the branch set") as said:
        plan = make_plan("watana", ["sites.vs30=500", "gmm=zhao_2006"])
    assert len(said) == 2
    assert [(s.model.name, s.vs30) for s in plan.sources[0].gmms] == [("zhao_2006", 500)]


def test_each_part_is_made_once_for_each_distinct_input():
    source = make_plan("watana").sources[0]
    assert (len(source.geometries), len(source.mfds), len(source.gmms)) == (9, 3, 6)


def test_keys_that_move_together():
    both = {"key": ["sources.slab.mfd.b", "sites.vs30"], "values": [[0.8, 400], [1.0, 900]]}
    plan = make_plan(write_study(logic_tree={"both": both}))
    source = plan.sources[0]
    assert plan.tree["both"].labels == ("0.8, 400", "1.0, 900")
    assert [branch.mfd.b for branch in source.mfds] == [0.8, 1.0]
    assert [gmm.vs30 for gmm in source.gmms] == [400, 900]


@pytest.mark.parametrize("group", ["sites", "logic_tree", "compute", "slab", "gmm"])
def test_every_built_in_option_plans(group):
    for name in groups.options(group):
        more = ["sampling.samples=4" if group == "logic_tree" else "logic_tree=none"]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*hazard there is zero")
            assert make_plan(
                name if name == "nenana" else "watana", [f"{group}={name}", *more]
            ).sources


def test_the_resolved_study_is_the_same_study_from_anywhere(monkeypatch):
    sites = {"points": [SITE | {"name": "1e3"}, SITE | {"name": "\\${x}"}], "vs30": 800}
    for study in ["watana", write_study(sites=sites, logic_tree={"z": DEPTH}).absolute()]:
        plan = make_plan(study)
        Path("elsewhere").mkdir()
        monkeypatch.chdir("elsewhere")
        Path("again.yaml").write_text(plan.resolved)
        assert make_plan("again.yaml").resolved == plan.resolved
    assert plan.sites.name.tolist() == ["1e3", "${x}"]


@given(
    st.text()
    | st.sampled_from(["NO", "1e3", "NULL", "007", "~", "1.", "TRUE"])
    | st.floats(-1e30, 1e30)
)
def test_yaml_round_trips(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "round.yaml"
    path.write_text(write_yaml({"key": [value]}), encoding="utf-8")
    assert read_yaml(path)[0] == {"key": [value]}


def test_it_runs_inside_another_hydra_application():
    import hydra

    with hydra.initialize_config_dir(str(Path.cwd()), version_base="1.3"):
        assert make_plan("watana").tree.size == 162
        assert hydra.compose(overrides=["+mine=1"]) == {"mine": 1}
