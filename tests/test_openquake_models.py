"""Models that OpenQuake runs, against a stand-in for it whose equations are known."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import stand_in
import yaml
from scipy import stats
from support import (
    LEVELS,
    MFD,
    ROOT,
    SITE,
    SOURCE,
    assert_rates,
    cells,
    command,
    computed,
    make_plan,
    run,
    ruptures,
    write_study,
)

import hazard
from hazard.gmm import find_model
from hazard.gmm.point import point_context
from hazard.store.provenance import differences, provenance

pytestmark = pytest.mark.filterwarnings("ignore::hazard.RangeWarning")

FAULT = {"type": "fault", "region": "intraslab", "trace": [[-150.3, 62], [-150.3, 62.4]]}
FAULT |= {"dip": 90, "top_km": 0, "bottom_km": 20, "rake": 0, "rate": 0.01, "mfd": MFD}


@pytest.fixture(scope="module", autouse=True)
def installed(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        stand_in.install(folder := tmp_path_factory.mktemp("oq"), patch)
        yield folder


@pytest.fixture
def missing(monkeypatch):
    monkeypatch.setenv("HAZARD_OPENQUAKE", "/nowhere/oq")


def of(name, **keys):
    return {"intraslab": {"model": f"openquake:{name}", **keys}}


def expected(term=lambda **_: 0, site=SITE, table=None, sigma=0.6):
    """The stand-in's curves for PGA and SA(1.0), by a plain sum."""
    table = cells() if table is None else table
    rate, _, _, mag, repi = ruptures(table, site)
    rhypo = np.hypot(repi, table.depth.values)
    own = term(mag=mag, repi=repi, rhypo=rhypo, depth=table.depth.values, lon=table.lon.values)
    ln_median = mag - 2.5 - 1.3 * np.log(rhypo) + own
    return np.array(
        [
            [(rate * stats.norm.sf(np.log(g), ln_median - period, sigma)).sum() for g in LEVELS]
            for period in (0, 1)
        ]
    )


def test_each_branch_has_its_own_models_curves():
    terms = {
        "Plain": lambda **_: 0,
        "OneMagnitude": lambda mag, **_: 0.5 * (mag > 6),
        "Epicentral": lambda repi, **_: -0.004 * repi,
        "Placed": lambda lon, **_: 0.2 * (lon + 150),
    }
    values = [of(name)["intraslab"] for name in terms]
    values += [
        "bchydro_2016",
        of("Plain", arguments={"gain": 0.3}, ln_median_shift=0.1)["intraslab"],
        of("Plain", to_geometric_mean=True)["intraslab"],
        of("Plain", arguments={"mixture_model": {"factors": [0.5, 1.5], "weights": [0.25, 0.75]}})[
            "intraslab"
        ],
    ]
    tree = {"m": {"key": "gmm.intraslab", "values": values, "labels": list("abcdefgh")}}
    found = run(logic_tree=tree)
    curves = [expected(term) for term in terms.values()]
    curves += [
        computed().mean_rate[0],
        expected(lambda **_: 0.4),
        expected(lambda **_: -np.log(1.25), sigma=np.sqrt(0.6**2 - 0.3**2)),
        0.25 * expected(sigma=0.3) + 0.75 * expected(sigma=0.9),
    ]
    assert_rates(found.rate[:, 0], curves, 1e-3)
    assert found.attrs["versions"]["openquake"] == stand_in.VERSION
    assert "openquake" not in sys.modules


def test_many_sites_take_several_passes():
    points = [{"lon": -151 + i / 20, "lat": 62 + i % 3 / 5} for i in range(40)]
    table = cells(300)
    sections = {"sites": {"points": points, "vs30": 800}, "gmm": of("Plain")}
    found = computed("calc.method=direct", table=table, **sections)
    assert_rates(found.mean_rate, [expected(site=site, table=table) for site in points], 1e-3)


def test_tables_keep_steps_in_depth_and_vs30_that_nobody_declared(tabled):
    vs30s = [411.9, 412, 412.1, *np.linspace(300, 900, 12)]
    table = cells(200)
    table.loc[:2, "depth"] = [82.9, 83, 83.1]
    points = [SITE | {"name": str(i), "vs30": float(vs30)} for i, vs30 in enumerate(vs30s)]
    found = computed(table=table, sites={"points": points}, gmm=of("Steps"))
    assert [one.families[0].fineness for one in tabled] == [1]
    for curves, vs30 in zip(found.mean_rate, vs30s, strict=True):
        site_term = 0.5 * (vs30 <= 412) - 0.3 * np.log(vs30 / 800)
        plain = expected(lambda depth, own=site_term, **_: 0.7 * (depth >= 83) + own, table=table)
        assert_rates(curves, plain, 4e-3)


@pytest.mark.parametrize("name", ["Ledge", "Placed"])
def test_what_no_table_can_hold_is_summed_directly(tabled, name):
    computed(gmm=of(name))
    assert not tabled


@pytest.mark.parametrize("method", ["direct", "table"])
def test_further_site_parameters_come_from_columns_or_the_study(tabled, method):
    ground = {"xvf": [-30, None, -30, 50], "soil": ["soft", "hard", "soft", "soft"]}
    places = pd.DataFrame({"lon": [-150, -150.4, -149.5, -151], "lat": 62.0})
    places.assign(**ground).to_csv("sites.csv", index=False)
    sites = {"file": "sites.csv", "vs30": 800, "parameters": {"xvf": 10, "zone": 2}}
    found = computed(f"calc.method={method}", sites=sites, gmm=of("Grounded"))
    assert bool(tabled) == (method == "table")
    terms = zip([0.3, 0.3, 0.3, 1.1], places.to_dict("records"), strict=True)
    curves = [expected(lambda own=own, **_: own, site) for own, site in terms]
    assert_rates(found.mean_rate, curves, 4e-3)


def test_the_other_calculators_take_it_too():
    found = run(gmm=of("Plain"), simulation={"catalogs": 200, "years": 20})
    split = hazard.disaggregate(found, imt="PGA", level=0.1)
    assert float(split["rate"].sum()) == pytest.approx(expected()[0, 2], rel=2e-3)
    with pytest.warns(hazard.HazardWarning, match="no between-event sigma"):
        simulated = hazard.simulate("study.yaml")
    rate = float(simulated.mean_rate[0, 0, 1])
    assert abs(rate - expected()[0, 1]) < 4 * float(simulated.mean_rate_error[0, 0, 1]) < rate / 4
    study = write_study("fault", gmm=of("Plain"), sources={"fault": FAULT})
    spectra = hazard.scenario(study, mag=7, imts=["PGA"])
    ln_median = 4.5 - 1.3 * np.log(spectra.attrs["rhypo"]["nearest"])
    assert spectra["median"][0] == pytest.approx(np.exp(ln_median), rel=1e-4)
    with pytest.raises(hazard.InputError, match="through OpenQuake, which runs openquake:Plain"):
        hazard.derivatives(found, imt="PGA", return_period=100)


def test_it_can_be_called_and_compared(capsys):
    found = hazard.ground_motion("openquake:Plain", "interface", 1.0, mag=[6, 7], rhypo=100)
    np.testing.assert_allclose(found, [np.array([2.5, 3.5]) - 1.3 * np.log(100), [0.6] * 2], 1e-6)
    status, out, _ = command(capsys, "models", "openquake:Plain", "zhao_2006", "--csv", "m.csv")
    assert status == 0 and "openquake:Plain" in out
    assert pd.read_csv("m.csv").query("model == 'openquake:Plain'").period_s.max() == 2


def test_it_runs_on_a_cluster():
    sites = ground(xvf=30)["sites"] | {"points": [SITE | {"name": name} for name in "abc"]}
    compute = {"scheduler": "processes", "workers": 1, "tile_sites": 1}
    found = run(gmm=of("Grounded"), sites=sites, compute=compute)
    assert_rates(found.mean_rate, [expected(lambda **_: 0.8)] * 3, 1e-3)


def test_a_data_file_lies_beside_the_study_and_is_hashed():
    study = write_study("far", gmm=of("Tabled", arguments={"gmpe_table": "gain.txt"}))
    for gain in "0.2", "0.5":
        (path := Path("far/gain.txt").resolve()).write_text(gain)
        found = hazard.run(study, ["overwrite=true"])
        assert_rates(found.mean_rate[0], expected(lambda own=float(gain), **_: own), 1e-3)
        assert found.attrs["input_sha256"][str(path)] == hashlib.sha256(gain.encode()).hexdigest()


def test_a_region_of_its_own_takes_the_tectonics_that_openquake_states():
    source = SOURCE | {"region": "craton"}
    study = write_study(sources={"a": source}, gmm={"craton": "openquake:Plain"})
    assert [gmm.model.region for gmm in make_plan(study).sources[0].gmms] == ["crustal"]


def test_a_depth_that_it_cannot_do_without_is_asked_for():
    with pytest.warns(hazard.HazardWarning, match=r"set sites\.z1pt0"):
        make_plan(write_study(gmm=of("Basin")))


NESTED = {"gmpe": {"Plain": {}}}
GROUND = {"points": [SITE], "vs30": 800, "parameters": {"xvf": 1, "zone": 1, "soil": "soft"}}


def ground(**parameters):
    return {"sites": GROUND | {"parameters": GROUND["parameters"] | parameters}}


@pytest.mark.parametrize(
    ("gmm", "sections", "said"),
    [
        (of("Plane"), {}, "OpenQuake 0.7 has no model 'Plane'; did you mean 'Plain'"),
        (of("os.system"), {}, "is not the name of a model"),
        (of("Plain"), {"imts": ["PGA", 3]}, "does not give SA(3.0): KeyError"),
        (of("Plain"), {"imts": ["PGV"]}, "it has only PGA, SA"),
        (of("Plain", arguments={"gian": 1}), {}, "unexpected keyword argument 'gian'"),
        (of("Directive"), {}, "reads rcdpp, which we cannot give it"),
        (of("Holed"), {}, "no median or no sigma for PGA at mag"),
        (of("Grounded"), {}, "sites.parameters.soil: is missing"),
        (of("Grounded"), ground(xvf="far"), "'far' as its xvf, which should be a number"),
        (of("Grounded"), ground(zone=1.5), "zone cannot be 1.5"),
        (of("Grounded"), ground(soil="softer"), "soil cannot be softer"),
        (
            of("Tabled", arguments={"gmpe_table": "gain.txt"}),
            {"sources": {"slab": SOURCE | {"mfd": MFD | {"mmin": 4.5}}}},
            "it starts at magnitude 5",
        ),
        (of("Plain", arguments={"gain": "../x"}), {}, "only plain words"),
        (of("Plain", arguments={"a": {"b": ["/etc/x"]}}), {}, "only plain words"),
        (of("Plain", arguments={"gmpe_name": "[A.b]"}), {}, "only plain words"),
        (of("Tabled", arguments={"gmpe_table": "/dev/null"}), {}, "should be a file of at most"),
        (of("Plain", arguments={"gmpe_table": ["a"]}), {}, "should name a file"),
        (of("Plain", arguments={"volc_arc_file": "a.json"}), {}, "is not passed on"),
        (of("Plain", arguments={"__class__": 1}), {}, "is not the name of an argument"),
        (of("Plain", arguments={"gain": [0.5] * 9000}), {}, "more than 20,000 characters"),
        (of("ModifiableGMPE", arguments=NESTED | {"system": {}}), {}, "'system' is not one of"),
        (
            of("Plain", arguments={"b": {"ModifiableGMPE": NESTED | {"Plain": {}}}}),
            {},
            "'Plain' is not one of",
        ),
        (of("Running", arguments={"word": "ran"}), {}, "may not start a program"),
        ({"intraslab": {"model": "zhao_2006", "arguments": {"a": 1}}}, {}, "only for a model of"),
    ],
)
def test_bad_input_is_named(capsys, installed, gmm, sections, said):
    Path("gain.txt").write_text("0")
    status, _, err = command(capsys, "run", write_study(gmm=gmm, **sections))
    assert status == 2 and said in " ".join(err.split())
    assert not (installed / "ran").exists()


def test_a_real_modification_passes():
    make_plan(write_study(gmm=of("ModifiableGMPE", arguments=NESTED | {"scale": {"by": 2}})))


def test_a_process_that_dies_is_reported_and_replaced():
    with pytest.raises(ChildProcessError, match="ended with status 7"):
        find_model("openquake:Dying", "crustal")
    assert hazard.ground_motion("openquake:Plain", "crustal", 0, mag=2.5, rhypo=1)[0] == 0


def test_it_does_not_outlive_a_killed_parent():
    program = (
        "from hazard.gmm.openquake.processes import processes\n"
        "print(processes([]).greeting['version'], flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, **pipes) as parent:
        assert parent.stdout.readline().strip() == b"0.7"
        [child] = psutil.Process(parent.pid).children()
        parent.kill()
    _, alive = psutil.wait_procs([child], 3)
    assert not alive or child.status() == psutil.STATUS_ZOMBIE


def test_another_version_can_neither_share_nor_resume_the_work(tmp_path, monkeypatch):
    model = find_model("openquake:Plain", "crustal")
    before = provenance(make_plan(write_study(gmm=of("Plain"))))
    stand_in.install(tmp_path / "newer", monkeypatch, "0.8")
    with pytest.raises(hazard.InputError, match=r"has OpenQuake 0\.8, and the study"):
        model.predict([0], point_context(mag=6, distance_km=9, depth_km=9, rake=0, vs30=760))
    assert (
        differences(before, provenance(make_plan("study.yaml"))) == "openquake was 0.7 and is 0.8"
    )


def test_without_openquake_all_its_models_are_named(capsys, missing):
    tree = {"m": {"key": "gmm.intraslab", "values": ["zhao_2006", "openquake:B", "openquake:C"]}}
    status, _, err = command(capsys, "run", write_study(gmm=of("A"), logic_tree=tree))
    assert status == 2 and "openquake:A, openquake:B, openquake:C" in err and "pip install" in err


def job_with(*branches):
    """The crustal set of a small job, from the text and the weights of each branch."""
    shutil.copytree(ROOT / "tests/data/openquake", "job")
    head, rest = Path("job/models.xml").read_text().split("<logicTreeBranch ", 1)
    own = "".join(
        f'<logicTreeBranch branchID="b{i}"><uncertaintyModel>{text}</uncertaintyModel>'
        + "".join(
            f"<uncertaintyWeight{f' imt={imt!r}' if imt else ''}>{weight}</uncertaintyWeight>"
            for imt, weight in weights.items()
        )
        + "</logicTreeBranch>"
        for i, (text, weights) in enumerate(branches)
    )
    Path("job/models.xml").write_text(head + own + rest[rest.index("</logicTreeBranchSet>") :])
    return Path("job/points.ini")


def test_a_jobs_branches_stay_one_each(capsys):
    job = job_with(
        ("Plain", {"": 0.4}),
        ("[Tabled]\ngmpe_table = 'gain.txt'", {"": 0.1}),
        ("[Plain]\ngain = 0.5", {"": 0.2}),
        ("YoungsEtAl1997SInter", {"": 0.3}),
    )
    Path("job/gain.txt").write_text("0")
    assert command(capsys, "convert", job, "out")[0] == 0
    found = yaml.safe_load(Path("out/study.yaml").read_text())["logic_tree"]["gmm_crustal"]
    assert found["weights"] == [0.4, 0.1, 0.2, 0.3]
    assert found["labels"][::2] == ["openquake:Plain b0", "openquake:Plain b2"]
    assert found["values"] == [
        "openquake:Plain",
        of("Tabled", arguments={"gmpe_table": os.path.realpath("job/gain.txt")})["intraslab"],
        of("Plain", arguments={"gain": 0.5})["intraslab"],
        {"model": "youngs_1997", "form": "interface"},
    ]


def test_without_openquake_a_job_names_them_too(capsys, missing):
    status, _, err = command(capsys, "run", job_with(("A", {"": 0.5}), ("B", {"": 0.5})))
    assert status == 2 and "A (weight 0.5), B (weight 0.5)" in err and "pip install" in err


@pytest.mark.filterwarnings("ignore::hazard.HazardWarning")
def test_a_jobs_weights_by_measure_hold_at_each_measure():
    job = job_with(
        ("Plain", {"": 0.25, "SA(1.0)": 0}), ("[Plain]\ngain = 1", {"": 0.75, "SA(1.0)": 1})
    )
    found = hazard.run(job, ["report=false"]).load().isel(gmm_intraslab=0)
    assert found.weight.values / float(found.weight.sum()) == pytest.approx([0.25, 0.75])
    low, high = found.rate.transpose("gmm_crustal", "imt", ...).values
    np.testing.assert_allclose(low[1], high[1], 1e-5)
    assert (high[0] > 1.05 * low[0]).any()


@pytest.mark.parametrize("other", ["zhao_2006", "openquake:Plain"])
def test_weights_by_measure_mix_each_measure_in_its_own_way(other):
    """Joyner and Boore have only PGA, so they cannot have been asked for more."""
    members = [{"model": "joyner_boore_1981"}, {"model": "bchydro_2016", "sigma_shift": 0.1}]
    members.append({"model": other, "ln_median_shift": 0.2})
    pga = [computed("imts=[PGA]", gmm={"intraslab": own}).mean_rate[0, 0] for own in members]
    sa = [computed("imts=[1.0]", gmm={"intraslab": own}).mean_rate[0, 0] for own in members[1:]]
    weights = [(0.5, {"sa1.0": 0}), (0.2, {"SA(1.0)": 0.7}), (0.3, None)]
    mixture = [
        member | {"weight": weight, "weight_by_imt": by_imt}
        for member, (weight, by_imt) in zip(members, weights, strict=True)
    ]
    found = computed(gmm={"intraslab": mixture}).mean_rate[0]
    assert_rates(found, [np.dot([0.5, 0.2, 0.3], pga), np.dot([0.7, 0.3], sa)], 1e-3)


def test_a_scenario_weighs_each_measure_in_its_own_way():
    mixture = [{"model": "zhao_2006", "weight_by_imt": {"PGA": 0.2}}]
    mixture.append({"model": "openquake:Plain", "weight_by_imt": {"PGA": 0.8}})
    study = write_study(gmm={"intraslab": mixture}, sources={"fault": FAULT})
    rows = hazard.scenario(study, imts=["PGA", 1]).query("hypocentre == 'nearest'")
    one, other, both = np.log(rows["median"].values.reshape(3, 2))
    np.testing.assert_allclose(both, [0.2, 0.5] * one + [0.8, 0.5] * other, 1e-6)


def test_weights_at_a_measure_must_sum_to_one():
    mixture = [{"model": "zhao_2006", "weight_by_imt": {"PGA": 0.2}}, {"model": "bchydro_2016"}]
    with pytest.raises(hazard.InputError, match=r"gmm\.intraslab: at PGA, .*0\.7"):
        make_plan(write_study(gmm={"intraslab": mixture}))


def test_a_member_may_choose_its_form():
    found = computed(gmm={"intraslab": {"model": "zhao_2006", "form": "interface"}})
    sources = {"slab": SOURCE | {"region": "interface", "ruptures": "point"}}
    same = computed("calc.max_distance_km=300", sources=sources, gmm={"interface": "zhao_2006"})
    assert_rates(found.mean_rate, same.mean_rate, 1e-5)
