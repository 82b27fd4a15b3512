import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from support import MFD, SOURCE, command, make_plan, shared, write_study

import hazard
from hazard.analysis.motion import design_motion

BOX = [[179, -1], [-179, -1], [-179, 1], [179, 1]]


def scattered(seed, count=400):
    """About a plane 100 km below (180, 0) that dips 30 degrees east, with a sigma of 3 km."""
    rng = np.random.default_rng(seed)
    north, down_dip, off = (
        rng.uniform(-80, 80, count),
        rng.uniform(-60, 60, count),
        rng.normal(0, 3, count),
    )
    east, depth = down_dip * 0.75**0.5 - off / 2, 100 + down_dip / 2 + off * 0.75**0.5
    return pd.DataFrame(
        {"lon": 180 + east / 111.195, "lat": north / 111.195, "depth": depth, "mag": 3}
    )


def test_a_fit_finds_the_plane_and_its_own_errors():
    fits = [hazard.catalog.fit_plane(scattered(seed), BOX, (0, 200)) for seed in range(30)]
    found = np.array(
        [[(f.plane.strike + 90) % 180 - 90, f.plane.dip, f.plane.sigma_km] for f in fits]
    )
    np.testing.assert_allclose(found.mean(axis=0), [0, 30, 3], atol=0.2)
    errors = np.mean([[f.strike_error, f.dip_error, f.sigma_error_km] for f in fits], axis=0)
    np.testing.assert_allclose(found.std(axis=0), errors, rtol=0.3)
    distances = np.mean([fit.distances_km(180, 0) for fit in fits], axis=0)
    np.testing.assert_allclose(distances, [[86.6, 100], [83.6, 96.54], [80.6, 93.07]], atol=0.2)


def test_fitted_planes_match_an_independent_fit_and_run_unchanged(capsys):
    arguments = [
        "--fit",
        "watana",
        "--site",
        -148.54,
        62.82,
        "--slab",
        "slab.yaml",
        "--csv",
        "fit.csv",
    ]
    path = shared("data/hypocenters/fuis.csv")
    assert command(capsys, "catalog", "planes", path, *arguments, "--plot", "sections.png")[0] == 0
    fit = pd.read_csv("fit.csv")
    np.testing.assert_allclose(fit["strike"], [58, 54, 48, 47, 17, 11, 26], atol=0.5)
    np.testing.assert_allclose(fit["dip"], [23.7, 51.4, 30.4, 49.0, 26.8, 51.1, 44.0], atol=0.1)
    np.testing.assert_allclose(fit["sigma_km"], [4.8, 4.3, 3.0, 3.1, 6.1, 5.1, 7.5], atol=0.06)
    assert fit["vertical_0_sigma_km"][0] == pytest.approx(67, abs=0.5)
    assert len(make_plan("watana", ["slab=slab.yaml"]).sources[0].geometries[0].cells.rate) > 1400


def write_slab2(name="made_dep_.grd"):
    """Dips 45 degrees to the north from 50 km at 61 N, and ends at 149 W."""
    lon, lat = np.arange(205, 215, 0.25), np.arange(60.75, 64, 0.25)
    depth = 50 + 111.195 * (lat[:, None] - 61) + np.where(lon > 211, np.nan, 0)
    for path, z in [(name, -depth), (name.replace("_dep_", "_unc_"), 0 * depth + 7)]:
        with h5py.File(path, "w") as file:
            file.update({"x": lon, "y": lat, "z": z})


def test_slab2_with_an_offset_and_a_sigma():
    write_slab2()
    table = pd.DataFrame({"lon": [-150, -149.01, -148], "lat": 61.5, "rate": 1})
    source = SOURCE | {"slab": "made_dep_.grd", "shift_sigma": 2}
    study = write_study(table=table, sources={"slab": source})
    cells = make_plan(study, ["slab.offset_km=10"]).sources[0].geometries[0].cells
    np.testing.assert_allclose(cells.depth_km, [50 + 55.6 + 14.14 - 14] * 2, atol=0.01)
    with pytest.raises(hazard.InputError, match="_dep_ grid"):
        make_plan(study, ["slab.file=made_unc_.grd"])
    Path("made_unc_.grd").unlink()
    with pytest.raises(hazard.InputError, match="uncertainty_file"):
        make_plan(study)


def test_a_usgs_grid_counts_a_bin_centred_on_zero():
    study = write_study()
    Path("cells.csv").write_text(
        '<GridSourceSet><IncrementalMfd type="GR" b="0.9"/>'
        '<SourceProperties magDepthMap="[10.0::[60.0:1.0]]"/>'
        '<Node a="200" type="GR">-150,62,0</Node></GridSourceSet>'
    )
    cells = make_plan(study).sources[0].geometries[0].cells
    assert cells.rate == pytest.approx((200 * 10 ** (-0.9 * np.arange(5.05, 7.5, 0.1))).sum())
    assert cells.depth_km == 60


def test_usgs_grids_on_the_planes_match_an_independent_calculation():
    sources = {
        name: SOURCE
        | {
            "file": str(shared(f"data/usgs-alaska-2007/slab_{name}.xml")),
            "slab": "watana_planes",
            "mfd": MFD | {"b": b},
        }
        for name, b in [("50_to_80", 0.858), ("80_to_120", 1.007)]
    }
    tree = {
        "mmax": {"key": [f"sources.{name}.mfd.mmax" for name in sources], "values": [7.5, 7.8, 8.1]}
    }
    levels = np.geomspace(0.2, 1.2, 20).tolist()
    rate = hazard.run(
        write_study(
            sites="watana", sources=sources, gmm="slab_mixture", logic_tree=tree, levels=levels
        )
    )["rate"]
    expected = [[0.68, 0.81, 0.92], [0.34, 0.43, 0.51]]
    np.testing.assert_allclose(design_motion(rate[:, 0], 10_000).T, expected, rtol=0.02)


def test_from_comcat_to_a_tornado_of_slab_models(capsys):
    shutil.copy(shared("data/catalogs/comcat_2004_2025.csv"), "query.csv")
    for kind in ("dep", "unc"):
        shutil.copy(shared(f"data/slab2/alu_slab2_{kind}_02.23.18.grd"), ".")
    manual = (Path(__file__).parents[1] / "examples/slabs/README.md").read_text()
    Path("slabs.yaml").write_text(manual.split("```yaml\n")[-1].split("```")[0])
    for line in [
        "info query.csv",
        "recurrence comcat --tree b.yaml --plot fit.png",
        "plot comcat --folder figures",
        "mmax query.csv --reference min_depth_km=40",
        "grid slabs.yaml --plot rates.png --csv cells.csv",
    ]:
        assert command(capsys, "catalog", *line.split())[::2] == (0, "")
    assert len(list(Path().rglob("*.png"))) == 5
    assert command(capsys, "catalog", "prepare", "query.csv", "--csv", "query.csv")[0] == 2
    bars = hazard.tornado(hazard.run("slabs.yaml", ["report=false"])).set_index("branch")
    assert 0.001 < abs(bars.loc["slab2", "motion_g"] / bars.loc["planes", "motion_g"] - 1) < 0.15
    b_values = [s.mfd.b for s in make_plan("slabs.yaml", ["logic_tree=b.yaml"]).sources[0].mfds]
    assert b_values[1] == pytest.approx(0.79, abs=0.005)
