"""What a plain run does without, and the small parts that stand in for large libraries."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from support import MMAX, ROOT, SITE, SOURCE, write_study

from hazard import cores
from hazard.study import reach
from hazard.tables.writer import write_columns, write_csv

HEAVY = {
    *("dask", "distributed", "h5py", "hydra", "matplotlib", "omegaconf", "pandas", "xarray"),
    *(f"scipy.{name}" for name in ("interpolate", "linalg", "spatial", "special", "stats")),
}


def said_and_imported(*arguments):
    script = "import sys; from hazard.cli import entry; assert not entry(); print(*sys.modules)"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", script, *map(str, arguments)]
    said = subprocess.check_output(command, env=environment, text=True)
    return said, set(said.splitlines()[-1].split())


def test_a_run_without_a_report_imports_no_heavy_library():
    study = write_study(
        sites={"points": [SITE, {"name": "Far", "lon": -130, "lat": 62}], "vs30": 800},
        sources={"slab": SOURCE, "twin": SOURCE},
        logic_tree={"mmax": MMAX},
    )
    said, imported = said_and_imported("run", study, "report=false", "output=run")
    assert "What matters most" in said
    assert "Each source's share" in said
    assert imported & {*HEAVY, "shapely", "rasterio"} == set()


def test_planning_a_job_imports_no_heavy_library():
    said, imported = said_and_imported("plan", ROOT / "hazard/bench/regional_job/job.ini")
    assert "branches" in said
    assert imported & HEAVY == set()


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "6400000 100000"}, 8),
        ({"batch/job/cpu.max": "max 100000", "batch/cpu.max": "200000 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ({"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 1),
    ],
)
def test_a_quota_limits_the_cores(files, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name, text in (files | {"own": "0::/batch/job"}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    assert cores.usable(Path(), Path("own")) == expected


def test_columns_are_written_as_pandas_writes_them():
    columns = {
        "name": ["=1+1", 'a "b", c', "é\r", ""],
        "-rate": np.array([1e-5, np.nan, 1e16, 0.1 + 0.2]),
        "single": np.array([0.1, 3, -2.5e-7, 1e9], np.float32),
        "count": [1, -2, 3, 4],
        "flag": np.array([True, False, True, False]),
    }
    write_columns(columns, Path("ours.csv"))
    write_csv(pd.DataFrame(columns), Path("theirs.csv"))
    assert Path("ours.csv").read_bytes() == Path("theirs.csv").read_bytes()


@pytest.mark.parametrize("most_pairs", [0, 300_000, 20_000_000])
def test_sites_out_of_reach_are_the_same_with_a_tree_and_without(most_pairs, monkeypatch):
    monkeypatch.setattr(reach, "_MOST_PAIRS", most_pairs)
    random = np.random.default_rng(0)
    sites_km = random.uniform(-600, 600, (900, 3)) * [0, 1, 1] + [6371, 0, 0]
    points_km = random.normal([6300, 0, 0], [20, 150, 40], (300, 3))
    expected = cdist(sites_km, points_km).min(axis=1) > 300
    assert 0.2 < expected.mean() < 0.8
    assert np.array_equal(reach._beyond(sites_km, points_km, 300), expected)


@pytest.mark.parametrize(("model", "needed"), [("BooreEtAl2014", False), ("Allen2012", True)])
def test_a_job_can_start_openquake_before_jax_is_imported(model, needed):
    Path("job.ini").write_text(f"[general]\ngsim = {model}\n")
    script = (
        "import sys, pathlib; from hazard.convert import head_start;"
        "started = []; head_start.processes = started.append;"
        "head_start.start_openquake(pathlib.Path('job.ini'));"
        "print(bool(started), {'jax', 'pydantic'} & sys.modules.keys())"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    said = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert said == f"{needed} set()\n"
