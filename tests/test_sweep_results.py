"""What the commands make of a sweep's folder."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import LEVELS, cells, command, plain_sum, write_study

import hazard
from hazard.cli import main

VS30, MMAX = "sites.vs30", "sources.slab.mfd.mmax"
RUNS = [(vs30, mmax) for vs30 in (800, 400) for mmax in (7.2, 8.0)]


def motion(rate, levels=LEVELS):
    return np.exp(np.interp(np.log(475), -np.log(rate), np.log(levels)))


def rate_of(vs30, mmax, levels=LEVELS):
    return plain_sum(cells(), levels, vs30=vs30, mmax=mmax)


@pytest.fixture(scope="module")
def expected():
    return np.array([motion(rate_of(*own)) for own in RUNS])


@pytest.fixture(scope="module")
def arguments(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    study = write_study(folder, return_periods=[475], calc={"method": "direct"}, title="<b>")
    return ["run", "-m", str(study), f"{VS30}=800,400", f"{MMAX}=7.2,8.0", f"output={folder}/sweep"]


@pytest.fixture(scope="module")
def sweep(arguments):
    assert main(arguments) == 0
    return Path(arguments[-1].removeprefix("output="))


def succeeds(capsys, *arguments):
    status, out, said = command(capsys, *arguments)
    assert status == 0, said
    return out


def test_it_ends_with_each_runs_design_motions(sweep, arguments, expected, capsys):
    out = succeeds(capsys, *arguments)
    rows = np.array(re.findall(r"Dam +PGA +\d +(\S+) +(\S+) +(\S+)", out), float)
    np.testing.assert_array_equal(rows[:, :2], RUNS)
    np.testing.assert_allclose(rows[:, 2], expected, rtol=3e-3)
    found = hazard.open_sweep(sweep).hazard.design_motion(475)
    assert found.dims == (VS30, MMAX, "site", "imt")
    np.testing.assert_allclose(found[..., 0, 0].values.ravel(), expected, rtol=1e-3)


def test_its_tornado_has_the_motions_of_runs_unless_it_says_not(sweep, expected, capsys):
    def bars(*flags):
        out = succeeds(capsys, "tornado", sweep, "--return-period", 475, "--csv", "t.csv", *flags)
        table = pd.read_csv("t.csv").set_index("branch")
        return table["motion_g"][[800, 400, 7.2, 8.0]], out

    np.testing.assert_allclose(bars()[0], expected[[0, 2, 0, 1]], rtol=1e-3)
    np.testing.assert_allclose(bars("--base", f"{MMAX}=8")[0], expected[[1, 3, 0, 1]], rtol=1e-3)
    found, out = bars("--kind", "conditional")
    assert found[400] == pytest.approx(motion((rate_of(*RUNS[2]) + rate_of(*RUNS[3])) / 2), 1e-3)
    assert "not design values" in out


def test_each_export_has_the_swept_keys(sweep, expected, capsys):
    asked = "--of", "mean", "--imt", "pga", "--return-period", 475
    for ending in ("csv", "xlsx", "geojson", "nc"):
        succeeds(capsys, "export", sweep, f"out.{ending}", *asked)
    features = json.loads(Path("out.geojson").read_text())["features"]
    with xr.open_dataset("out.nc") as file:
        from_netcdf = file["mean_motion"].to_dataframe().reset_index()
    for name, table in {
        "motion": pd.read_csv("out.csv"),
        "PGA (g)": pd.read_excel("out.xlsx", "Design motions"),
        "PGA_475yr_mean_g": pd.DataFrame([own["properties"] for own in features]),
        "mean_motion": from_netcdf,
    }.items():
        np.testing.assert_array_equal(table[[VS30, MMAX]], RUNS)
        np.testing.assert_allclose(table[name], expected, rtol=1e-3)
    succeeds(capsys, "export", sweep, "oq", "--format", "openquake", "--years", 1)
    np.testing.assert_array_equal(pd.read_csv("oq/runs.csv")[[VS30, MMAX]], RUNS)
    chance = pd.read_csv("oq/3/hazard_curve-mean-PGA.csv", skiprows=1)["poe-0.1000000"][0]
    assert chance == pytest.approx(1 - np.exp(-rate_of(*RUNS[3])[2]), rel=1e-3)


def test_it_is_drawn_and_reported_by_run(sweep, expected, capsys):
    succeeds(capsys, "plot", "curves", sweep, "--by", VS30, "--base", f"{MMAX}=8", "-o", "c.svg")
    assert re.findall(r">(\d): sites.vs30 (\d+) m/s", Path("c.svg").read_text()) == [
        ("1", "800"),
        ("3", "400"),
    ]
    succeeds(capsys, "report", sweep)
    page = (sweep / "report.html").read_text()
    found = re.findall(r"<tr>(?:<td>[^<]*</td>){3}<td>([^<]*)", page)
    np.testing.assert_allclose(np.array(found, float), expected, rtol=3e-3)
    assert (page.count("<img"), "<b>" in page) == (3, False)


@pytest.mark.parametrize("name", ["sobol", "disagg", "plot map", "plot sources"])
def test_other_commands_name_a_runs_folder(sweep, capsys, name):
    status, _, said = command(capsys, *name.split(), sweep)
    assert (status, str(sweep / "0") in said) == (2, True)


def test_runs_with_other_levels_are_each_read_on_their_own(capsys):
    other = [round(1.3 * level, 4) for level in LEVELS]
    study = write_study(calc={"method": "direct"})
    succeeds(capsys, "run", "-m", study, f"levels={LEVELS},{other}".replace(" ", ""), "output=two")
    found = hazard.open_sweep("two").hazard.design_motion(475)[:, 0, 0]
    np.testing.assert_allclose(
        found, [motion(rate_of(800, 7.5, x), x) for x in (LEVELS, other)], 1e-3
    )
    with pytest.raises(hazard.InputError, match="differ in their levels"):
        hazard.tornado("two")
    succeeds(capsys, "plot", "curves", "two")
