import shutil
from pathlib import Path

import numpy as np
import pytest
from runs import ENVIRONMENT, chunk_files
from support import LEVELS, MMAX, assert_rates, cells, command, plain_sum, write_study

import hazard
from hazard.multirun import expand
from hazard.store.staging import Outlet

VS30, MODEL = "sites.vs30", "gmm.intraslab"


def sweep(capsys, *arguments):
    return command(capsys, "run", "-m", "study.yaml", "output=sweep", *arguments)


def test_runs_join_along_the_swept_keys(capsys):
    write_study(logic_tree={"mmax": MMAX})
    assert sweep(capsys, f"{VS30}=1000,400,700", f"{MODEL}=zhao_2006,bchydro_2016")[0] == 0
    joined = hazard.open_sweep("sweep")
    assert joined["rate"].dims == (VS30, MODEL, "mmax", "site", "imt", "level")
    assert joined["rate"].chunks
    assert joined[VS30].values.tolist() == [1000, 400, 700]
    assert joined["site_vs30"].values.ravel().tolist() == [1000, 400, 700]
    for vs30 in (1000, 400, 700):
        for model in ("zhao_2006", "bchydro_2016"):
            found = joined["rate"].sel({VS30: vs30, MODEL: model, "mmax": 8.0})[0, 0]
            assert_rates(found, plain_sum(cells(), vs30=vs30, model=model, mmax=8.0), 0.01)
    with pytest.raises(hazard.InputError, match="open_sweep"):
        hazard.open("sweep")
    with pytest.raises(hazard.InputError, match="no logic tree"):
        joined.hazard.sobol()


def test_sweeping_a_sets_key_or_the_measures_leaves_no_false_numbers(capsys):
    write_study(logic_tree={"mmax": MMAX})
    assert sweep(capsys, "sources.slab.mfd.mmax=7.2,8", "imts=[pga],[pga,SA(1.0)]")[0] == 0
    rate = hazard.open_sweep("sweep")["rate"]
    assert rate.dims == ("sources.slab.mfd.mmax", "imts", "site", "imt", "level")
    assert_rates(rate[1, 1, 0, 1], plain_sum(cells(), mmax=8.0, imt="SA(1.0)"), 0.01)
    assert rate[:, 0, 0, 1].isnull().all()
    assert rate[:, :, 0, 0].notnull().all()


def test_studies_with_other_trees_join_in_their_statistics(capsys):
    write_study("a", logic_tree={"mmax": MMAX})
    write_study("b")
    assert command(capsys, "run", "-m", "a/study.yaml,b/study.yaml", "output=sweep")[0] == 0
    with pytest.warns(hazard.HazardWarning, match="left out.*rate, weight"):
        joined = hazard.open_sweep("sweep")
    assert joined["mean_rate"].shape == (2, 1, 2, len(LEVELS))
    np.testing.assert_array_equal(joined["mean_rate"][0], hazard.open("sweep/0")["mean_rate"])


def test_a_sweep_goes_past_a_failure_resumes_and_is_not_overwritten(capsys, monkeypatch):
    write_study()
    write, calls = Outlet.write, []

    def fail_first(self, chunks):
        calls.append(chunks)
        if len(calls) == 1:
            raise OSError("the disk has gone")
        write(self, chunks)

    monkeypatch.setattr(Outlet, "write", fail_first)
    status, _, said = sweep(capsys, f"{VS30}=400,800")
    assert status == 1
    assert "1 of 2 runs failed:\nrun 0 (sites.vs30=400): the disk has gone" in said
    with pytest.raises(hazard.InputError, match="not finished"):
        hazard.open_sweep("sweep")
    before = chunk_files("sweep/1")
    assert sweep(capsys, f"{VS30}=400,800")[0] == 0
    assert len(calls) == 3
    assert "sites.vs30 was 800.0 and is 900.0" in sweep(capsys, f"{VS30}=400,900")[2]
    assert "holds a sweep over sites.vs30=400,800" in sweep(capsys, f"{VS30}=400,800,900")[2]
    assert before == chunk_files("sweep/1") != {}
    assert sweep(capsys, f"{VS30}=800,400", "overwrite=true")[0] == 0
    assert hazard.open_sweep("sweep")["site_vs30"].values.ravel().tolist() == [800, 400]
    hazard.run("study.yaml", ["output=sweep/1", "overwrite=true"])
    with pytest.raises(hazard.InputError, match="another study"):
        hazard.open_sweep("sweep")


def test_the_submitit_launcher(capsys, monkeypatch):
    write_study()
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    launcher = "hydra/launcher=submitit_local", "hydra.launcher.timeout_min=10"
    assert sweep(capsys, f"{VS30}=range(400,401)", *launcher)[0] == 0
    assert len(list(Path("sweep/jobs/.submitit").rglob("*_result.pkl"))) == 1
    assert_rates(hazard.open("sweep/0")["mean_rate"][0, 0], plain_sum(cells(), vs30=400), 0.01)


@pytest.mark.parametrize(
    ("override", "labels"),
    [
        ("sites.vs30=range(400,1000,200)", [400, 600, 800]),
        ("calc.truncation=range(0.8,1.1,0.1)", [0.8, 0.9, 1.0]),
        ("calc.truncation=range(7.5,8.1,0.3)", [7.5, 7.8]),
        ("calc.truncation=range(0,0.4,0.1)", [0, 0.1, 0.2, 0.3]),
        ("calc.truncation=range(0.4,0.1,-0.1)", [0.4, 0.3, 0.2]),
        ("calc.truncation=sort(range(0.1,0.4,0.1),reverse=true)", [0.3, 0.2, 0.1]),
        ("calc.truncation=null,3", ["null", "3"]),
        ("gmm=glob([zhao_2006,youngs_1997])", ["youngs_1997", "zhao_2006"]),
        ("imts=SA(1.0),PGA", ["SA(1.0)", "PGA"]),
        ("sites.file=my sites.csv,Nuuk é.csv", ["my sites.csv", "Nuuk é.csv"]),
        ("sites.file='a,b.csv',c.csv", ["a,b.csv", "c.csv"]),
        ("levels=[0.1,0.2]", None),
    ],
)
def test_hydras_grammar(override, labels):
    assert expand("watana", [override]).labels.get(override.partition("=")[0]) == labels


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([f"{VS30}=400,-1"], "override 'sites.vs30=-1'"),
        ([f"{VS30}=400,400.0"], "listed twice"),
        ([f"{VS30}=interval(400,800)"], "list the values"),
        ([f"{VS30}=range(0,1000000000)"], "10,000 values"),
        ([f"{VS30}=range(400,800,0)"], "a step other than 0"),
        ([f"{VS30}=range(400,nan,0.5)"], "finite numbers"),
        (["gmm@gmm.interface=glob(*)"], "GROUP@PACKAGE"),
        (["~sites.vs30=400,800"], "takes no value"),
        (["hydra/launcher=slurm"], "did you mean 'submitit_slurm'"),
        (["hydra/launcher=submitit_slurm"], "no sbatch"),
        (["hydra/launcher=submitit_local", "hydra.launcher.timeout=1"], "hydra.launcher.timeout"),
        (["hydra.launcher._target_=builtins.print"], "only hydra/launcher"),
        (["output=.", "overwrite=true"], "not a sweep's folder"),
    ],
)
def test_a_slip_in_any_run_starts_none(capsys, monkeypatch, arguments, message):
    write_study()
    monkeypatch.setattr(shutil, "which", lambda _: None)
    status, _, said = sweep(capsys, *arguments)
    assert status == 2
    assert message in said
    assert sorted(path.name for path in Path().iterdir()) == ["cells.csv", "study.yaml"]


def test_a_sweep_can_be_planned(capsys):
    status, out, _ = command(capsys, "plan", write_study(), "-m", f"{VS30}=400,800")
    assert status == 0
    assert "2 runs" in out
    assert not Path("outputs").exists()
