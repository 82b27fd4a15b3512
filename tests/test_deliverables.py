"""The workbook and the GIS layers, read back as a client's programs would read them."""

import importlib.util
import json
import tarfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from matplotlib.text import Text
from openpyxl.utils.escape import unescape
from scipy import stats
from support import LEVELS, MMAX, SITE, SOURCE, assert_rates, cells, command, plain_sum, write_study

import hazard
from hazard.analysis.labels import branch_label
from hazard.export import shapes, workbook
from hazard.plots import plot_sources, plot_spectra
from hazard.tables import xlsx_writer
from hazard.tables.writer import write_table

NAMES = ["=1+1", "@x", "1e3", "#N/A"]
FAULT = {
    "type": "fault",
    "region": "crustal",
    "trace": [[-150.2, 62.0], [-150.2, 62.2]],
    "dip": 45,
    "top_km": 0,
    "bottom_km": 10,
    "depth_shift_km": 2,
    "slip_rate_mm_yr": 2.0,
    "floating": "none",
    "mfd": {"type": "single", "mag": 6.5},
}
KM_A_DEGREE = 6371 * np.pi / 180
# The moment of a year's slip, over that of one earthquake (Hanks and Kanamori).
FAULT_RATE = 30e9 * (0.2 * KM_A_DEGREE * 10 * 2**0.5 * 1e6) * 2e-3 / 10 ** (1.5 * 6.5 + 9.05)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dam")
    points = [SITE | {"name": name, "lon": -150 + i / 100} for i, name in enumerate(NAMES)]
    scale = {"key": "sources.fault.rate_scale", "values": [1, 3], "weights": [0.75, 0.25]}
    study = write_study(
        folder,
        title="=Upper dam",
        sites={"points": points, "vs30": 800},
        sources={"slab": SOURCE, "fault": FAULT},
        gmm={"intraslab": "bchydro_2016", "crustal": "boore_2014"},
        logic_tree={"mmax": MMAX, "slip": scale},
        return_periods=[475, 1e12],
        calc={"method": "direct"},
    )
    hazard.run(study, [f"output={folder / 'run'}"])
    return folder / "run"


def exported(capsys, run, name, *flags):
    status, _, said = command(capsys, "export", run, name, *flags)
    assert status == 0, said
    return said


def sheets(path="out.xlsx"):
    found = {}
    for page in openpyxl.load_workbook(path):
        header, *rows = page.iter_rows(values_only=True)
        assert page.freeze_panes == "A2"
        assert all(cell.data_type in "sn" for row in page.iter_rows() for cell in row)
        found[page.title] = pd.DataFrame(rows, columns=header)
    return found


def test_the_workbook_holds_the_results_and_the_inputs(run, capsys):
    assert "first 3 of 4 sites" in exported(capsys, run, "out.xlsx")
    book = sheets()
    about = book["About"].groupby("Item")["Text"].sum()
    assert about["Title"] == "=Upper dam"
    assert "1e+12 years is off the end" in about["Warning"]
    assert about["Horizontal component"].startswith("mixed (geometric mean, RotD50)")
    assert "first 3 of 4 sites" in about["Sheet: Controlling earthquakes"]
    assert book["Sites"]["Site"].tolist() == NAMES
    assert book["Tornado"]["Site"].unique().tolist() == NAMES[:3]
    assert {"M7.2", "3 times"} <= set(book["Tornado"]["Branch"])

    def first(name, **more):
        wanted = {"Site": NAMES[0]} | more
        return book[name][(book[name][list(wanted)] == pd.Series(wanted)).all(axis=1)]

    rate = first("Curves", Measure="SA(1.0)")["Mean rate (1/year)"].to_numpy()
    motion = np.exp(np.interp(np.log(475), -np.log(rate), np.log(LEVELS)))
    on, off = first("Design motions", Statistic="Mean").to_dict("records")
    assert on["SA(1.0) (g)"] == pytest.approx(motion, rel=1e-5)
    assert np.isnan(off["PGA (g)"])
    assert "off the end" in off["Note"]
    assert first("Spectra", Measure="SA(1.0)")["Mean (g)"].iloc[0] == on["SA(1.0) (g)"]
    conditional = first("Conditional spectra", Measure="SA(1.0)", **{"Conditioned on": "SA(1.0)"})
    assert conditional["Median (g)"].iloc[0] == pytest.approx(motion, rel=1e-5)
    slab = sum(
        weight * plain_sum(cells(), [motion], imt="SA(1.0)", mmax=mmax)[0]
        for mmax, weight in zip(MMAX["values"], MMAX["weights"], strict=True)
    )
    share = first("Controlling earthquakes", Measure="SA(1.0)", Source="slab")["Share"].iloc[0]
    assert share == pytest.approx(slab / (slab + fault_rate_at(motion)), rel=3e-3)
    fault = first("Controlling earthquakes", Source="fault").iloc[0]
    assert fault["Mean magnitude"] == pytest.approx(6.5, rel=1e-5)
    rates = book["Sources"].set_index("Source")[
        ["Rate, base branch (1/year)", "Rate, mean of the tree (1/year)"]
    ]
    np.testing.assert_allclose(rates.loc["slab"], cells().rate.sum(), rtol=1e-6)
    np.testing.assert_allclose(rates.loc["fault"], [FAULT_RATE, 1.5 * FAULT_RATE], rtol=2e-3)


def fault_rate_at(motion):
    """Of SA(1.0) at the first site, which lies just beyond the fault's lower edge."""
    rjb = 0.2 * KM_A_DEGREE * np.cos(np.radians(62)) - 10
    ln_median, sigma = hazard.ground_motion(
        "boore_2014", "crustal", "SA(1.0)", mag=6.5, rjb=rjb, rake=0, vs30=800
    )
    return 1.5 * FAULT_RATE * stats.norm.sf(np.log(motion), ln_median, sigma)


def test_the_workbook_follows_the_flags(run, capsys):
    flags = "--site", "#N/A", "--weights", "slip=0,1", "--return-period", 475, "--of", "mean"
    assert exported(capsys, run, "out.xlsx", *flags, "--imt", "pga") == ""
    book = sheets()
    assert book["Design motions"].shape == (1, 5)
    assert book["Conditional spectra"]["Measure"].tolist() == ["PGA", "SA(1.0)"]
    assert set(book["Controlling earthquakes"]["Site"]) == {"#N/A"}
    assert book["Logic tree"]["Weight"].tolist() == [*MMAX["weights"], 0, 1]
    mean = book["Sources"]["Rate, mean of the tree (1/year)"]
    assert mean[1] == pytest.approx(3 * FAULT_RATE, rel=2e-3)
    assert "Source shares" not in book


def test_a_source_has_the_slip_rate_that_its_rate_comes_from(capsys):
    slip = {"key": "sources.fault.slip_rate_mm_yr", "values": [1, 3], "weights": [0.4, 0.6]}
    study = write_study(
        sources={"fault": FAULT}, gmm={"crustal": "boore_2014"}, logic_tree={"slip": slip}
    )
    hazard.run(study, ["output=run", "calc.method=direct", "return_periods=[2475]"])
    exported(capsys, "run", "out.geojson", "--of", "sources")
    found = json.loads(Path("out.geojson").read_text())["features"][0]["properties"]
    assert found["slip_rate_mm_yr"] == 3
    assert found["rate_per_yr"] == pytest.approx(1.5 * FAULT_RATE, rel=2e-3)


def test_a_store_whose_inputs_have_changed_still_exports(capsys, monkeypatch):
    with tarfile.open(Path(__file__).parent / "data" / "released" / "tree.tar.xz") as archive:
        archive.extractall(filter="data")

    def changed(*_):
        raise hazard.InputError("cells.csv has changed since the run")

    monkeypatch.setattr(workbook.replanning, "ask", changed)
    monkeypatch.setattr(workbook, "MOST_ROWS", 1)
    assert "has no sources" in exported(capsys, "run", "out.xlsx")
    book = sheets()
    about = book["About"].set_index("Item")["Text"]
    assert "cells.csv has changed" in about["Sheet: Sources"]
    assert "only the first 1 of" in about["Sheet: Curves"]
    assert about["Horizontal component"] == "not recorded"
    with np.load("numbers.npz") as recorded:
        assert_rates(book["Curves"]["Mean rate (1/year)"], recorded["mean_rate"][0].ravel(), 1e-6)


def test_layers_hold_the_sources_where_they_are(run, capsys):
    raw = pytest.importorskip("pyogrio.raw")
    exported(capsys, run, "out.gpkg")
    layers = {}
    for name in ("motions", "fault_traces", "fault_outlines", "cells"):
        about, _, drawn, fields = raw.read("out.gpkg", layer=name)
        assert about["crs"] == "EPSG:4326"
        columns = dict(zip(about["fields"], fields, strict=True))
        layers[name] = pd.DataFrame(columns | {"shape": shapely.from_wkb(drawn)})
    assert layers["motions"]["site_name"].tolist() == NAMES
    assert layers["motions"]["PGA_1000000000000yr_mean_g"].isna().all()
    fault = layers["fault_outlines"].iloc[0]
    assert (fault["top_km"], fault["bottom_km"], fault["dip_deg"]) == (2, 12, 45)
    assert fault["length_km"] == pytest.approx(0.2 * KM_A_DEGREE, rel=1e-3)
    east = -150.2 + 10 / KM_A_DEGREE / np.cos(np.radians(62.2))
    np.testing.assert_allclose(fault["shape"].bounds, [-150.2, 62, east, 62.2], atol=1e-3)
    found = layers["cells"].assign(lon=shapely.get_x(layers["cells"]["shape"].to_numpy()))
    np.testing.assert_allclose(
        found.sort_values("lon")[["lon", "depth_km", "rate_per_yr"]],
        cells().sort_values("lon")[["lon", "depth", "rate"]],
    )
    exported(capsys, run, "out.geojson", "--of", "sources")
    features = json.loads(Path("out.geojson").read_text())["features"]
    kinds = [own["properties"]["layer"] for own in features]
    assert kinds == ["fault_traces", "fault_outlines", *["cells"] * len(cells())]


def test_a_geopackage_names_its_extra(capsys, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    status, _, said = command(capsys, "export", "run", "out.gpkg")
    assert (status, "slab-hazard[gis]" in said) == (2, True)


@pytest.mark.parametrize("east", [-179, 181])
def test_shapes_are_cut_at_the_date_line(east):
    box = np.array([[179, -1], [179, 1], [east, 1], [east, -1]], float)
    parts = sorted(shapes.areas([box]).geoms, key=lambda own: own.bounds)
    expected = [[-180, -1, -179, 1], [179, -1, 180, 1]]
    np.testing.assert_allclose([own.bounds for own in parts], expected, atol=1e-3)
    assert all(own.exterior.is_ccw for own in parts)
    assert shapes.lines([box[1:3]]).length == pytest.approx(2, rel=1e-4)


def test_a_zone_round_a_pole_encloses_it():
    ring = np.column_stack([np.arange(0.0, 360), np.full(360, 80.0)])
    assert shapes.areas([ring]).area == pytest.approx(360 * 10, rel=1e-4)


def test_text_survives_a_workbook(monkeypatch):
    texts = [*NAMES, "007", "bell\x07\r", "_x0041_", " Ñuñoa"]
    write_table(pd.DataFrame({"=name": [*texts, "x" * 40_000]}), Path("out.xlsx"))
    *found, long = sheets()["Table"]["=name"]
    assert list(map(unescape, found)) == texts
    assert (len(long), "cut" in long[-40:]) == (32_767, True)
    monkeypatch.setattr(xlsx_writer, "MOST_ROWS", 2)
    with pytest.raises(hazard.InputError, match="3 rows"):
        write_table(pd.DataFrame({"a": [1, 2, 3]}), Path("big.xlsx"))
    assert [path.name for path in Path().iterdir()] == ["out.xlsx"]


def test_spectra_name_their_site_and_statistic_in_the_format_of_the_name(run, capsys):
    asked = "spectra", run, "--site", "1e3", "--quantile", 0.84, "--return-period", 475, "--csv"
    for name in ("out.xlsx", "out.tsv"):
        assert command(capsys, *asked, name)[0] == 0
    for table in sheets()["Table"], pd.read_csv("out.tsv", sep="\t", dtype={"site_name": str}):
        found = table[["imt", "site_name", "statistic", "quantile"]].values.tolist()
        assert found == [[imt, "1e3", "quantile", 0.84] for imt in ("PGA", "SA(1.0)")]


@pytest.mark.parametrize(
    "arguments",
    [
        "spectra run --csv uhs.pdf",
        "curves run --csv ok.csv --plot curves.xlsx",
        "report run --html page.pdf",
        "bench --json figures.csv",
        "catalog recurrence events.csv --tree sets.json",
    ],
)
def test_a_wrong_ending_is_refused_before_any_work(capsys, arguments):
    status, _, said = command(capsys, *arguments.split())
    assert (status, "must end in" in said) == (2, True)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("keys", "label", "words"),
    [
        (["sources.slab.slab.shift_sigma"], -2, "-2 sigma"),
        (["sources.a.mfd.mmax", "sources.b.mfd.mmax"], "below 7.6", "below M7.6"),
        (["sources.a.mfd.mmax_shift"], 0.2, "mmax_shift 0.2"),
        (["sources.a.correlation_km"], 15.0, "15 km"),
        (["sources.a.top_km", "sources.a.dip"], 10, "10"),
        (["gmm.crustal"], "boore_2014", "boore_2014"),
        (["sources.a.mfd.b"], "below 0.9", "b below 0.9"),
        ([], 1, "1"),
    ],
)
def test_branches_have_their_units(keys, label, words):
    assert branch_label(keys, label) == words


def test_figures_keep_names_apart_and_do_not_join_two_periods(run):

    axes = plot_sources(run, ax=Figure(figsize=(7, 6.5), layout="constrained").add_subplot())
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(own) for own in axes.texts]
    assert [own.count_overlaps(boxes) for own in boxes] == [1] * len(NAMES)
    assert "rates of slab (intraslab)" in [own.get_text() for own in axes.get_legend().get_texts()]
    axes = plot_spectra(run, return_period=475, ax=Figure().add_subplot())
    assert [line.get_linestyle() for line in axes.lines] == ["None"]
    assert "Too few periods" in axes.texts[0].get_text()
