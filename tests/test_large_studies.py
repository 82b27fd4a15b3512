"""Composing takes work in proportion to a study's size, and starts no more than it needs."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hydra import compose as hydra_compose
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf
from support import ROOT

from hazard.study import groups, interpolation
from hazard.study.branch_sets import BranchSet, check_together
from hazard.study.compose import compose, stored
from hazard.study.overrides import parse
from hazard.study.yaml_file import write_yaml


def calls_made(work):
    count = 0

    def note(frame, event, argument):
        nonlocal count
        count += event in ("call", "c_call")

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(before)
    return count


def study_of(count):
    """With something for each step to do in every source and set."""
    names = [f"zone{number}" for number in range(count)]
    zone = {"slab": "slab.grd", "catalog": {"file": "a.csv"}, "mfd": {"b": "${calc.b}"}}
    tree = {
        "all": {"key": [f"sources.{name}.rake" for name in names], "values": [0, 90]},
        "files": {"key": "sources.zone0.file", "values": [f"{name}.csv" for name in names]},
    }
    for name in names:
        tree[name] = {"key": f"sources.{name}.slab", "values": ["a.grd", "b.grd"]}
        tree[f"{name}_m"] = {"key": f"sources.{name}.catalog.mmin", "values": [4, 5]}
    return {"sources": dict.fromkeys(names, zone), "calc": {"b": 1}, "logic_tree": tree}


def test_work_grows_in_proportion_to_sources_sets_and_overrides():
    def work(count):
        Path("study.yaml").write_text(json.dumps(study_of(count)))
        overrides = ["catalog.mmin=4", *(f"sources.zone{n}.dip=45" for n in range(count))]

        def run():
            with warnings.catch_warnings(action="ignore"):  # of each set that is held
                values = compose("study.yaml", overrides).values
            check_together({name: BranchSet(**s) for name, s in values["logic_tree"].items()})
            assert stored("study", write_yaml(values)).values == values | {"rules": 1}

        return calls_made(run)

    work(2)  # to fill the caches
    small, middle, large = map(work, (20, 40, 60))
    # One call for each pair of sources would make this 800.
    assert abs((large - middle) - (middle - small)) < 200


def test_omegaconf_sees_only_what_references_need(monkeypatch):
    seen = []
    resolved = interpolation._resolved
    monkeypatch.setattr(interpolation, "_resolved", lambda v: seen.append(v) or resolved(v))
    sources = stored("study", json.dumps(study_of(30))).values["sources"]
    assert [source["mfd"] for source in sources.values()] == [{"b": 1}] * 30
    assert seen == [{"sources": {"zone0": {"mfd": {"b": "${calc.b}"}}}, "calc": {"b": 1}}]


def test_a_plain_study_does_not_start_hydra():
    Path("study.yaml").write_text("gmm: zhao_2006\n")
    script = (
        "import sys; from hazard.study.compose import compose;"
        "compose('study.yaml', ['sites.vs30=500', 'report=false', 'output=a', 'compute=serial']);"
        "print({'hydra', 'omegaconf', 'shapely'} & sys.modules.keys())"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    said = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert said == "set()\n"


def test_built_in_sections_are_what_hydra_composes():
    names = [group.name for group in groups.CONF.iterdir() if group.is_dir()]
    with groups.own_hydra():
        assert groups.inherited() == OmegaConf.to_container(hydra_compose("config", ["~study"]))
        for group in set(names) - {"study"}:
            for name in groups.options(group):
                expected = OmegaConf.to_container(hydra_compose(None, [f"+{group}={name}"]))
                assert repr(groups.option(group, name)) == repr(expected.get(group, {}))


@pytest.mark.parametrize(
    "values",
    [
        "0 -0 7 -12 007 +3 1_000",
        "0.5 -0.0 1.50 1. .5 01.5 1e3 1.5e-4 1e03 1E3 1e+3",
        "true True false FALSE null Null inf NaN infinity nulls none e3 zhao_2006 PGA sa1.0",
    ],
)
def test_plain_values_are_read_as_hydra_reads_them(values):
    for value in values.split():
        expected = OverridesParser.create().parse_override(f"key={value}").value()
        assert repr(parse(f"key={value}").value) == repr(expected)
