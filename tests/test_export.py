"""Exports, read back as other programs would read them, and grids on `lat` and `lon`."""

import csv
import json
import re
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import LEVELS, MMAX, MODELS, SOURCE, cells, command, write_study

import hazard
from hazard.cli import options
from hazard.export import contents, netcdf
from hazard.geometry.rows import find_rows
from hazard.store.sweep import Member
from hazard.tables.writer import write_csv

NAMES = ["=cmd|' /C calc'!A0", 'Dam, "upper"', "Ñuñoa\r@SUM(1)"]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Five columns across the date line, three rows, two sources and six branches."""
    folder = tmp_path_factory.mktemp("grid")
    study = write_study(
        folder,
        cells().eval("lon = lon + 330"),
        sites={"grid": {"lon": [179, -179], "lat": [61.5, 62.5], "spacing_deg": 0.5}, "vs30": 800},
        sources={"slab": SOURCE, "deep": SOURCE | {"depth_shift_km": 20}},
        logic_tree={"mmax": MMAX, "units": MODELS},
        return_periods=[475, 1e12],
        compute={"tile_sites": 4},
        calc={"method": "direct"},
    )
    hazard.run(study, [f"output={folder / 'run'}"])
    return folder / "run"


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sampled")
    points = [
        {"name": name, "lon": 210 + i / 7, "lat": 62 + i**2 / 9} for i, name in enumerate(NAMES)
    ]
    study = write_study(
        folder,
        sites={"points": points, "vs30": 800},
        gmm={"intraslab": [{"model": "bchydro_2016"}, {"model": "zhao_2006"}]},
        logic_tree={
            "mmax": MMAX,
            "mix": {"key": "gmm.intraslab", "distribution": {"type": "dirichlet", "alpha": [2, 3]}},
        },
        sampling={"samples": 16, "replicates": 4},
        calc={"method": "direct"},
    )
    hazard.run(study, [f"output={folder / 'run'}"])
    return folder / "run"


def export(capsys, *arguments):
    status, _, error = command(capsys, "export", *arguments)
    assert status == 0, error
    return error


def test_a_grid_across_the_date_line_unstacks_lazily(grid):
    run = hazard.open(grid)
    square = run.hazard.unstack()
    assert square["lon"].values.tolist() == [179, 179.5, 180, 180.5, 181]
    assert square["lat"].values.tolist() == [61.5, 62, 62.5]
    assert square["rate"].chunks and square["rate"].dims[-2:] == ("lat", "lon")
    run, square = run.load(), square.load()
    for site in range(15):
        here = run.isel(site=site)
        there = square.sel(lon=float(here["lon"]) % 360, lat=float(here["lat"]))
        np.testing.assert_array_equal(there["rate"], here["rate"])
        assert int(there["site"]) == site
    motion = square.hazard.design_motion(475).sel(imt="PGA")
    np.testing.assert_array_equal(motion.values.ravel(), run.hazard.design_motion(475)[:, 0])
    pd.testing.assert_frame_equal(there.hazard.tornado(), run.hazard.tornado(14))


def test_shuffled_sites_with_gaps_unstack_and_scattered_ones_do_not(grid, sampled):
    run = hazard.open(grid).load()
    square = run.isel(site=[14, 0, 1, 2, 3, 4, 9, 6, 10]).hazard.unstack()
    assert square["site"].values.tolist() == [
        [0, 1, 2, 3, 4],
        [-1, 6, -1, -1, 9],
        [10, -1, -1, -1, 14],
    ]
    expected = run.hazard.unstack()["mean_rate"].where(square["site"].variable >= 0)
    np.testing.assert_array_equal(square["mean_rate"], expected)
    with pytest.raises(hazard.InputError, match=r"sites\.grid"):
        hazard.open(sampled).hazard.unstack()
    with pytest.raises(hazard.InputError, match="same place"):
        run.isel(site=[0, 1, 1]).hazard.unstack()


@given(
    st.integers(-180, 359), st.integers(1, 40), st.integers(1, 5), st.sampled_from([0.1, 1 / 3, 4]),
    st.sampled_from([-180, 0]),
)  # fmt: skip
def test_any_grid_is_found_in_either_convention_of_longitude(west, width, height, step, start):
    row, column = np.divmod(np.arange(width * height), width)
    lon = ((west + column * step - start) % 360 + start).round(4)
    raster = find_rows(lon, 10 + row * 0.25)
    np.testing.assert_array_equal([raster.row, raster.column], [row, column])
    np.testing.assert_allclose(np.diff(raster.lon), step, atol=2e-4)
    np.testing.assert_allclose((raster.lon[column] - lon + 180) % 360, 180)


def test_tidy_curves_hold_the_stores_numbers_however_they_are_cut(grid, capsys, monkeypatch):
    export(capsys, grid, "whole.csv", "--years", 100)
    monkeypatch.setattr(contents, "VALUES_AT_ONCE", 50)
    export(capsys, grid, "parts.csv", "--years", 100)
    assert Path("whole.csv").read_text() == Path("parts.csv").read_text()
    table, run = pd.read_csv("parts.csv", dtype={"rate": "float32"}), hazard.open(grid)
    mean = table.query("statistic == 'mean'").set_index(["site", "imt", "level"]).to_xarray()
    np.testing.assert_array_equal(mean["rate"], run["mean_rate"])
    np.testing.assert_array_equal(mean["lon"][:, 0, 0], run["lon"])
    fractiles = table.dropna().set_index(["quantile", "site", "imt", "level"]).to_xarray()
    np.testing.assert_array_equal(fractiles["rate"], run["quantile_rate"])
    expected = 1 - np.exp(-100 * table["rate"].astype(float))
    np.testing.assert_allclose(table["probability"], expected, atol=1e-15)


def test_tidy_branches_and_sources_add_up_to_the_mean(grid, capsys):
    mean = hazard.open(grid)["mean_rate"].sel(site=7, imt="SA(1.0)")
    chosen = "--site", 7, "--imt", "sa1.0"
    export(capsys, grid, "branches.csv", "--of", "branches", *chosen)
    table = pd.read_csv("branches.csv")
    assert set(table["units"]) == {"g"} and set(table["units_set"]) == set(MODELS["values"])
    np.testing.assert_allclose(
        table.eval("rate * weight").groupby(table["level"]).sum(), mean, 1e-5
    )
    export(capsys, grid, "sources.csv", "--of", "sources", *chosen)
    np.testing.assert_allclose(
        pd.read_csv("sources.csv").groupby("level")["rate"].sum(), mean, 1e-5
    )


def test_tidy_motions_of_samples_keep_names_as_text(sampled, capsys):
    export(capsys, sampled, "samples.csv", "--of", "branches", "--probability", 0.1)
    table, run = pd.read_csv("samples.csv"), hazard.open(sampled)
    assert table["site_name"].unique().tolist() == ["'" + NAMES[0], NAMES[1], "Ñuñoa\n@SUM(1)"]
    expected = run.hazard.design_motion(-50 / np.log(0.9), of="branches")
    found = table.set_index(["sample", "site", "imt"]).to_xarray()
    np.testing.assert_allclose(found["motion"], expected, 1e-6)
    np.testing.assert_allclose(found["mix_zhao_2006"][:, 0, 0], run["mix"][:, 1])
    np.testing.assert_array_equal(found["mmax"][:, 0, 0], run["mmax"])


def test_probabilities_are_in_the_window_of_a_time_dependent_study(sampled, capsys, monkeypatch):
    run = hazard.open(sampled).assign_attrs(window={"start_year": 2030, "years": 30})
    monkeypatch.setattr(options, "dataset", lambda _: run)
    assert export(capsys, sampled, "own.csv") == ""
    assert set(pd.read_csv("own.csv")["years"]) == {30}
    assert "30 years from 2030" in export(capsys, sampled, "other.csv", "--years", 50)


def test_a_table_that_fails_half_way_leaves_the_old_file():
    def parts():
        yield pd.DataFrame({"a": [1]})
        raise KeyboardInterrupt

    Path("table.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_csv(parts(), Path("table.csv"))
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("table.csv", "old")]


def test_netcdf_of_a_grid_has_cf_axes_and_the_stores_numbers(grid, capsys):
    assert "off the end" in export(capsys, grid, "grid.nc")
    square = hazard.open(grid).hazard.unstack()
    with xr.open_dataset("grid.nc", engine="h5netcdf") as saved:
        for name in ("rate", "weight", "mean_rate", "quantile_rate", "source_rate"):
            xr.testing.assert_equal(
                saved[name].drop_vars("imt_units", errors="ignore"), square[name]
            )
        motion = saved["mean_motion"]
        np.testing.assert_allclose(motion[:, 0], square.hazard.design_motion(475), 1e-6)
        assert motion[:, 1].isnull().all()
    with h5netcdf.File("grid.nc") as file:
        assert file.attrs["Conventions"].startswith("CF-")
        assert json.loads(file.attrs["input_sha256"]) == square.attrs["input_sha256"]
        assert all("long_name" in variable.attrs for variable in file.variables.values())
        assert file["mean_motion"].dimensions == ("imt", "return_period", "lat", "lon")
        assert file["mean_motion"].attrs["units"] == "9.80665 m s-2"
        assert file[file["rate"].attrs["grid_mapping"]].attrs["grid_mapping_name"]
        assert file["lon"].attrs["standard_name"] == "longitude"
        assert file["lon"].attrs["units"] == "degrees_east"
        assert "_FillValue" not in file["lon"].attrs


def test_netcdf_names_the_coordinates_that_depart_from_cf(grid):
    def departing(dataset, *of):
        netcdf.write([Member(0, {}, dataset)], Path("grid.nc"), of, [475])
        with xr.open_dataset("grid.nc", engine="h5netcdf") as saved:
            assert saved["mean_rate"].sel(imt="PGA").dims == ("level", "lat", "lon")
            return set(re.search(r"Departs from CF.*: (.*?)\.", saved.attrs["comment"])[1].split())

    run = hazard.open(grid)
    assert departing(run, "mean") == {"imt"}
    assert departing(run) == {"imt", "source", "units"}
    assert departing(run.isel(mmax=[1, 0, 2])) == {"imt", "source", "units", "mmax"}


def test_netcdf_of_sites_keeps_names_and_takes_new_weights(sampled, capsys):
    export(capsys, sampled, "sites.nc", "--of", "mean", "--weights", "mmax=0.3,0.4,0.3")
    expected = hazard.open(sampled).hazard.reweight(mmax=[0.3, 0.4, 0.3])
    with xr.open_dataset("sites.nc", engine="h5netcdf") as saved:
        assert saved["site_name"].values.tolist() == NAMES
        assert "rate" not in saved and "quantile_rate" not in saved
        np.testing.assert_array_equal(saved["mean_rate"], expected["mean_rate"])
        assert saved.attrs["logic_tree"] == expected.attrs["logic_tree"]


def test_geojson_is_strict_json_with_longitudes_in_range(grid, sampled, capsys):
    def features(run):
        export(capsys, run, "map.geojson")
        saved = json.loads(Path("map.geojson").read_bytes(), parse_constant=pytest.fail)
        assert saved["type"] == "FeatureCollection" and "crs" not in saved
        return saved["features"]

    table = pd.DataFrame([feature["properties"] for feature in features(grid)])
    assert table["PGA_1000000000000yr_mean_g"].isna().all()
    expected = hazard.open(grid).hazard.design_motion(475, of="quantiles").sel(quantile=0.84)
    np.testing.assert_allclose(table["SA(1.0)_475yr_q0.84_g"], expected[:, 1], 1e-6)
    first = features(sampled)[0]
    assert first["geometry"] == {"type": "Point", "coordinates": [-150, 62]}
    assert first["properties"]["site_name"] == NAMES[0]


def test_openquake_files_have_the_layout_of_its_manual(grid, capsys):
    export(capsys, grid, "oq", "--format", "openquake", "--years", 1)
    assert len(list(Path("oq").iterdir())) == 12
    with Path("oq/quantile_curve-0.16-SA(1.0).csv").open() as file:
        first, header, *rows = csv.reader(file)
    assert first[:-1] == ["#", *[""] * (len(header) - 2)]
    assert re.search(r"kind='quantile-0.16', investigation_time=1.0, imt='SA\(1.0\)'$", first[-1])
    assert header == ["lon", "lat", "depth", *(f"poe-{level:.7f}" for level in LEVELS)]
    rate = hazard.open(grid)["quantile_rate"].sel(quantile=0.16, imt="SA(1.0)")
    np.testing.assert_allclose(-np.log1p(-np.array(rows, float)[:, 3:]), rate, 1e-9)
    export(capsys, grid, "all", "--format", "openquake", "--of", "branches", "--imt", "pga")
    branch = pd.read_csv("all/realizations.csv").iloc[3]
    assert branch.tolist() == [3, 7.5, "zhao_2006", pytest.approx(0.15)]
    rate = hazard.open(grid)["rate"].sel(mmax=7.5, units="zhao_2006", imt="PGA").astype(float)
    found = pd.read_csv("all/hazard_curve-rlz-003-PGA.csv", skiprows=1).iloc[:, 3:]
    np.testing.assert_allclose(found, 1 - np.exp(-50 * rate), atol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("out.shp", "--format"),
        ("out.xlsx --format csv", "end the name in .csv"),
        ("out.csv --format openquake", "writes a folder"),
        ("out.geojson --of branches", "geojson takes mean, quantiles"),
        ("out.csv --of sources", "only if it has several"),
        ("out.nc --of sources", "only if it has several"),
        ("out.csv --years 0", "--years"),
        ("out.csv --probability 10", "10% is 0.1"),
        ("out.nc --imt pgv", "no PGV"),
        ("out --format openquake --return-period 475", "whole curves"),
        ("mine --format openquake", "new or empty folder"),
        ("mine/out.nc", "cannot be written"),
    ],
)
def test_a_wrong_request_writes_nothing(sampled, capsys, arguments, message):
    Path("mine").write_text("kept")
    status, _, error = command(capsys, "export", sampled, *arguments.split())
    assert status == 2 and message in error
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("mine", "kept")]
