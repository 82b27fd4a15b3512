"""From files and overrides to plain settings, and the origin of each."""

import copy
from pathlib import Path

import pytest
import yaml
from omegaconf import OmegaConf

import hazard
from hazard.keys import DELETE, assign, lookup, replaced
from hazard.schema import Section
from hazard.study.compose import compose, section
from hazard.study.schema import Study


def composed(values, *overrides):
    Path("model").mkdir(exist_ok=True)
    Path("model/study.yaml").write_text(yaml.safe_dump(values, sort_keys=False))
    return compose("model/study.yaml", overrides)


def in_model(name):
    return str(Path("model", name).resolve())


def test_replaced_copies_only_the_way_to_its_key():
    values = {"a": {"b": [1, {"c": 2}], "d": {}}, "e": None}
    before = copy.deepcopy(values)
    changed = replaced(values, "a.b.1.c", 3)
    assert changed == {"a": {"b": [1, {"c": 3}], "d": {}}, "e": None}
    assert changed["a"]["d"] is values["a"]["d"]
    assert replaced(values, "a.b.0", DELETE)["a"]["b"] == [{"c": 2}]
    assert replaced(values, "e.f.g", 4)["e"] == {"f": {"g": 4}}
    assert values == before
    assert [lookup(values, key) for key in ("a.b.1.c", "a.b.2", "a.b.0.x")] == [2, None, None]


@pytest.mark.parametrize("edit", [assign, replaced])
@pytest.mark.parametrize(
    ("key", "message"),
    [("a.2", "not a position in a list of 2"), ("a.0.b", "no 'b' inside the plain value 0")],
)
def test_a_key_cannot_lead_nowhere(edit, key, message):
    with pytest.raises(hazard.InputError, match=message):
        edit({"a": [0, 1]}, key, 5)


def test_an_edit_changes_one_place_only():
    zone = {"catalog": {"file": "a.csv"}, "mfd": {"b": 1}}  # written once, and then as an alias
    settings = composed(
        {"sources": {"x": zone, "y": zone}},
        "sources.x.mfd.b=2",
        "catalog.types=[mw,ms]",
        "sources.x.catalog.types.0=mb",
    )
    x, y = settings.values["sources"].values()
    assert (x["mfd"], x["catalog"]["types"]) == ({"b": 2}, ["mb", "ms"])
    assert (y["mfd"], y["catalog"]["types"]) == ({"b": 1}, ["mw", "ms"])
    assert compose("nenana", ["sites.vs30=300"]).values["sites"]["vs30"] == 300
    assert compose("nenana").values["sites"]["vs30"] == 760


def test_a_section_leaves_the_callers_values_alone():
    class Files(Section):
        file: list[str]

    given = {"file": ["a.csv"]}
    assert section(Files, "catalog", given, ["file.0=b.csv"]).file == [str(Path("b.csv").resolve())]
    assert given == {"file": ["a.csv"]}


def test_the_same_values_are_checked_once():
    settings = compose("nenana")
    study = settings.checked(Study)
    assert settings.checked(Study) is study
    settings.values |= {"logic_tree": {}}
    assert study.logic_tree
    assert not settings.checked(Study).logic_tree


def test_a_key_is_blamed_on_the_last_edit_at_or_above_it():
    Path("dams.yaml").write_text("# Dams\nvs30: 760\nfile: dams.csv\n")
    values = {"imts": ["PGA"], "sites": {"z1pt0": 40}}
    settings = composed(values, "sites.vs30=500", "sites=dams.yaml")
    assert settings.message("imts.0", "no") == "model/study.yaml, line 2: imts.0: no"
    assert settings.message("levels", "no") == "model/study.yaml: levels: no"
    assert settings.message("sites.vs30", "no") == "override 'sites.vs30=500': sites.vs30: no"
    assert settings.message("sites.z1pt0", "no").endswith("dams.yaml, line 2: sites.z1pt0: no")


def test_a_section_in_a_file_of_its_own_has_its_own_lines_and_folder():
    Path("model/sites").mkdir(parents=True)
    Path("model/sites/dams.yaml").write_text("# Dams\nvs30: 760\nfile: dams.csv\n")
    settings = composed({"sites": "sites/dams.yaml"})
    assert settings.values["sites"]["file"] == in_model("sites/dams.csv")
    with (
        pytest.raises(hazard.InputError, match=r"dams\.yaml, line 3: sites\.file: is empty"),
        settings.about("sites.file"),
    ):
        raise hazard.InputError("is empty")


def test_tables_of_any_region_are_paths_and_models_are_not():
    gmm = {"stable-crust": "a.csv", "slab_2": ["b.csv", "zhao_2006"], "on_file": "zhao_2006"}
    assert composed({"gmm": gmm}).values["gmm"] == {
        "stable-crust": in_model("a.csv"),
        "slab_2": [in_model("b.csv"), "zhao_2006"],
        "on_file": "zhao_2006",
    }


def test_paths_in_branches_are_found_however_the_keys_are_listed():
    slabs = ["sources.a.slab", "sources.b.slab"]
    tree = {
        "each": {"key": ["sources.a.region", "sources.a.file"], "values": [["deep", "a.csv"]]},
        "shared": {"key": slabs, "values": [{"file": "a.grd"}], "when": {"a_file": "a.csv"}},
        "mixed": {"key": ["gmm.deep"], "values": [["a.csv", "b.csv"]]},
    }
    found = composed({"logic_tree": tree}).values["logic_tree"]
    assert found["each"]["values"] == [["deep", in_model("a.csv")]]
    assert found["each"]["labels"] == [["deep", "a.csv"]]
    assert found["shared"]["values"] == [{"file": in_model("a.grd")}]
    assert found["shared"]["when"] == {"a_file": "a.csv"}
    assert found["mixed"]["values"] == [[in_model("a.csv"), in_model("b.csv")]]


def test_an_mfd_of_another_type_keeps_no_keys():
    values = {"sources": {"a": {"mfd": {"type": "single", "mag": 6}}}}
    settings = composed(values, "sources.a.mfd={type:incremental,rates:[1]}")
    assert settings.values["sources"]["a"]["mfd"] == {"type": "incremental", "rates": [1]}


def test_an_override_whose_sources_are_replaced_is_refused():
    with pytest.raises(hazard.InputError, match="no source has a catalog"):
        compose("watana", ["catalog=comcat", "sources=nenana"])


@pytest.mark.parametrize(
    "text",
    [
        "${a.b}",
        "${a}",
        "${.own}",
        "${..a.list[1].c}",
        "${link.b} and ${ a.list.0 }",
        "\\${a.b}",
        "\\\\${a.b}",
        "${a.${a.which}}",
        "${oc.select:a.b,0}",
        "${oc.env:HAZARD_NOT_SET,${a.b}}",
    ],
)
@pytest.mark.filterwarnings("ignore:.*your environment variable")
def test_references_are_omegaconfs(text):
    values = {
        "a": {"b": 1, "which": "b", "list": [2, {"c": "${a.b}"}]},
        "link": "${a}",
        "x": {"own": 3, "text": text},
        "y": {"own": 4, "text": text},
    }
    expected = OmegaConf.to_container(OmegaConf.create(values), resolve=True)
    assert composed(values).values == expected | {"compute": {"workers": None}}
