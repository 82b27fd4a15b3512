import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.figure import Figure
from nbclient import NotebookClient
from support import MMAX, ROOT, SITE, SOURCE, assert_rates, cells, command, plain_sum, write_study

import hazard
from hazard import plots
from hazard.geometry import sphere
from hazard.plots.basemap import unbroken
from hazard.plots.coast import coastlines

NAME = r"$\alpha_$ <b>&"
LEVELS = np.geomspace(0.003, 300, 30).tolist()
# Cells and sites on both sides of the date line, in the Aleutians.
CELLS = cells().assign(lon=sphere.wrap_lon(cells().lon + 330), lat=cells().lat - 10)
GRID = {"lon": [178.5, -178.5], "lat": [51, 53], "spacing_deg": 0.5}


def new_axes():
    return Figure().add_subplot()


def texts(path):
    found = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return "\n".join("".join(element.itertext()) for element in found)


def lines(axes):
    """Each legend entry's curve, found by the look of its key."""
    legend = axes.get_legend()
    drawn = {(x.get_color(), x.get_linestyle()): x.get_ydata() for x in axes.lines}
    keys = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): drawn[key.get_color(), key.get_linestyle()] for text, key in keys}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("plots")
    scale = {"key": "sources._weak.rate_scale", "values": [0.1, 0.3], "labels": [NAME, "_high"]}
    study = write_study(
        home,
        sites={"points": [SITE | {"name": NAME}], "vs30": 800},
        imts=["PGV", "PGA", "SA(1.0)"],
        levels=LEVELS,
        gmm={"intraslab": "parker_2020"},
        sources={"slab": SOURCE, "_weak": SOURCE},
        logic_tree={"mmax": MMAX, "scale": scale},
    )
    hazard.run(study, [f"output={home / 'run'}", "calc.method=direct"])
    return home / "run"


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    home = tmp_path_factory.mktemp("grid")
    study = write_study(home, CELLS, sites={"grid": GRID, "vs30": 800}, logic_tree={"mmax": MMAX})
    return hazard.run(study, [f"output={home / 'run'}", "calc.method=direct"]).load()


def parker(mmax):
    return plain_sum(cells(), LEVELS, model="parker_2020", mmax=mmax)


def test_curves_by_branch_and_by_source_are_the_plain_sums(folder):
    given_mmax = lines(plots.plot_curves(folder, imt="pga", by="mmax", ax=new_axes()))
    assert_rates(given_mmax["M8 (weight 0.3)"], parker(8.0) + 0.2 * parker(7.5), 3e-3)
    axes = plots.plot_curves(folder, imt="pga", by="mmax", base={"scale": "_high"}, ax=new_axes())
    assert_rates(lines(axes)["M7.2 (weight 0.2)"], parker(7.2) + 0.3 * parker(7.5), 3e-3)
    assert "with scale _high" in axes.get_title()
    axes = plots.plot_curves(folder, imt="pga", by="source", ax=new_axes())
    assert_rates(lines(axes)["_weak"], 0.2 * parker(7.5), 3e-3)
    marks = {text.get_text(): text.xy[1] for text in axes.texts}
    assert marks == {"475 years": 1 / 475, "2,475 years": 1 / 2475, "10,000 years": 1e-4}


@pytest.mark.parametrize(
    "kind", ["curves --imt pgv --by scale", "tornado", "sobol", "map", "disagg", "spectra"]
)
def test_names_stay_text_and_velocity_is_never_in_g(folder, capsys, kind):
    assert command(capsys, "plot", *kind.split(), folder, "-o", "new/f.svg")[::2] == (0, "")
    said = texts("new/f.svg")
    assert NAME in said
    assert ("PGV" in said) == (kind != "spectra")
    assert bool(re.search(r"\bg\b", said)) == (kind == "spectra")
    assert ("cm/s" in said) == (kind not in ("spectra", "sobol"))


@pytest.mark.parametrize("name", ["curves", "map", "tornado"])
def test_tables_of_velocity_name_its_units(folder, capsys, name):
    status, out, _ = command(capsys, name, folder, "--csv", "t.csv")
    columns = pd.read_csv("t.csv").columns
    assert status == 0
    assert columns.str.endswith("_cm_s").any()
    assert not columns.str.endswith("_g").any()
    assert not {"g", "(g)"} & set(out.split())


def test_spectra_leave_velocity_out(folder):
    run = hazard.open(folder)
    line = plots.plot_spectra(run, return_period=475, ax=new_axes()).lines[0]
    assert line.get_xdata().tolist() == [0, 1]
    assert line.get_ydata() == pytest.approx(run.hazard.design_motion(475).values[0, 1:])
    assert run.hazard.spectrum().attrs["units"] == "g"
    with pytest.raises(hazard.InputError, match="only PGV"):
        plots.plot_spectra(run.sel(imt="PGV"), ax=new_axes())


def test_bars_end_at_their_values(folder):
    axes = plots.plot_tornado(folder, imt="pga", ax=new_axes())
    ends = [bar.get_x() + bar.get_width() for bar in axes.patches if bar.get_alpha() is None]
    assert ends == pytest.approx(hazard.tornado(folder, imt="pga")["motion_g"].tolist())
    shares = plots.plot_sobol(folder, ax=new_axes()).containers[0].datavalues
    assert shares == pytest.approx(hazard.open(folder).hazard.sobol()["first_order"].values[0, 0])
    axes = plots.plot_disaggregation(folder, by="distance", ax=new_axes())
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(100)


def test_a_map_is_whole_and_in_proportion_across_the_date_line(grid):
    axes = plots.plot_map(grid, "PGA", 2475, ax=new_axes())
    assert [*axes.get_xlim(), *axes.get_ylim()] == pytest.approx([178.25, 181.75, 50.75, 53.25])
    assert axes.get_aspect() == pytest.approx(1 / np.cos(np.radians(52)))
    (mesh,) = axes.findobj(QuadMesh)[:1]
    expected = grid.hazard.design_motion(2475).sel(imt="PGA").values
    np.testing.assert_array_equal(mesh.get_array(), expected.reshape(5, 7))
    shore = np.vstack(
        next(x for x in axes.collections if isinstance(x, LineCollection)).get_segments()
    )
    assert shore[:, 0].min() < 179 < 181 < shore[:, 0].max()
    labels = axes.xaxis.get_major_formatter().format_ticks([179, 180, 181])
    assert labels == ["179°E", "180°", "179°W"]
    legend = plots.plot_dominant(grid, ax=new_axes()).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["mmax"]


def test_the_sources_map_holds_every_cell_at_its_rate(grid, folder):
    west, east = plots.plot_sources(grid, ax=new_axes()).get_xlim()
    assert 177 < west < 180 < east < 183
    for source, times in [(None, 2), ("slab", 1)]:
        dots = plots.plot_sources(folder, source, ax=new_axes()).collections[1]
        assert dots.get_array().sum() == pytest.approx(times * cells().rate.sum(), rel=1e-3)


def test_a_map_with_no_value_says_so(grid):
    with pytest.warns(hazard.HazardWarning, match="off the end"):
        axes = plots.plot_map(grid, return_period=0.1, ax=new_axes())
    assert axes.get_legend().get_texts()[0].get_text() == "off the curve"


@pytest.mark.parametrize(
    ("lon", "lat"),
    [(-5.61, 36.00), (-71.30, -53.90), (20.00, -34.83), (-169.66, 66.08), (172.44, 52.92)],
    ids=["Tarifa", "Cape Froward", "Cape Agulhas", "Cape Dezhnev", "Cape Wrangell"],
)
@pytest.mark.parametrize("turn", [-360, 0, 360])
def test_capes_lie_on_the_coast(lon, lat, turn):
    points = np.vstack(coastlines((lon + turn - 1, lon + turn + 1), (lat - 1, lat + 1)))
    assert np.abs(points[:, 0] - lon - turn).max() < 2
    assert sphere.distance_km(sphere.to_xyz_km(*points.T), sphere.to_xyz_km(lon, lat)).min() < 8


def test_no_coast_is_made_up_at_the_date_line_or_at_sea():
    assert coastlines((179, -179), (67, 68)) == []  # inland Chukotka
    assert coastlines((-140, -130), (30, 40)) == []
    assert max(np.abs(np.diff(x[:, 0])).max() for x in coastlines((0, 360), (-75, 80))) < 5


def test_coastlines_need_no_matplotlib():
    code = "import sys, hazard.plots.coast; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


@given(st.integers(-360, 360), st.lists(st.integers(0, 170), min_size=1))
def test_neighbours_stay_neighbours(start, offsets):
    lon = unbroken(sphere.wrap_lon(start + np.array(offsets)))
    np.testing.assert_allclose(lon - lon[0], np.array(offsets) - offsets[0])


def test_plot_and_the_flag_save_the_same_figure_in_each_format(folder, capsys):
    assert command(capsys, "plot", "sobol", folder)[1] == "Wrote sobol.png\n"
    command(capsys, "sobol", folder, "--plot", "flag.png")
    assert Path("sobol.png").read_bytes() == Path("flag.png").read_bytes()
    assert Path("sobol.png").read_bytes()[1:4] == b"PNG"
    command(capsys, "plot", "sources", folder, "--output", "map.PDF")
    assert Path("map.PDF").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in Path("map.PDF").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("curves --by mmx", "did you mean 'mmax'"),
        ("curves --base mmax=8", "name the set"),
        ("curves --by source --weights mmax=1,0,0", "own weights"),
        ("sources --source slob", "did you mean 'slab'"),
        ("map -o map.jpg", ".png, .svg, .pdf"),
    ],
)
def test_bad_requests_leave_no_file(folder, capsys, arguments, words):
    status, _, err = command(capsys, "plot", *arguments.split(), folder)
    assert status == 2
    assert words in err
    assert not list(Path().iterdir())


def test_the_memos_figures_as_documented(capsys):
    page = (ROOT / "examples" / "watana" / "README.md").read_text().splitlines()
    run, *figures = [line.split()[1:] for line in page if "outputs/memo" in line]
    assert command(capsys, *run, "report=false")[0] == 0
    assert [figure[figure.index("--by") + 1] for figure in figures] == list(
        hazard.open("outputs/memo")["weight"].dims
    )
    assert command(capsys, *figures[2][:-1], "18.svg")[0] == 0
    said = texts("18.svg")
    for words in ["with mmax M7.5, position 0 sigma, vs30 800 m/s", "35 km", "PGA (g)", "SA(1.0)"]:
        assert words in said
    axes = plots.plot_curves("outputs/memo", by="mmax", kind="one-at-a-time", ax=new_axes())
    ln_levels = np.log(axes.lines[-1].get_xdata())
    found = [np.exp(np.interp(np.log(1e4), -np.log(x), ln_levels)) for x in lines(axes).values()]
    assert found == pytest.approx([0.53, 0.64, 0.74], abs=0.006)  # the independent check


def test_the_notebook_loads_a_store_and_draws_its_tornado(folder, monkeypatch):
    notebook = nbformat.read(ROOT / "docs" / "tornado.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    shutil.copytree(folder, "outputs/watana")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=300).execute()
    shown = {cell.id: cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"}
    assert all("image/png" in shown[name] for name in ("curves", "tornado", "weights"))
    assert "7.2" in shown["table"]["text/plain"]
