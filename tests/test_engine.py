from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import (
    DEPTH,
    LEVELS,
    MFD,
    MMAX,
    MODELS,
    SITE,
    SOURCE,
    assert_rates,
    cells,
    computed,
    plain_sum,
    run,
    ruptures,
)

import hazard
from hazard.engine import probe, workspace
from hazard.kernels.direct import direct_sum
from hazard.kernels.tile import add_step, summarised

pytestmark = pytest.mark.usefixtures("tabled")
BOTH = pytest.mark.parametrize(("method", "rtol"), [("table", 0.01), ("direct", 1e-4)])
GRID = {"grid": {"lon": [-153, -147], "lat": [60.5, 63.5], "spacing_deg": [0.5, 0.3]}, "vs30": 800}


@BOTH
def test_each_branch_equals_the_plain_sum(method, rtol):
    vs30 = {"key": "sites.vs30", "values": [300, 1080]}
    tree = {"mmax": MMAX, "gmm": MODELS, "depth": DEPTH, "vs30": vs30}
    rate = computed(f"calc.method={method}", logic_tree=tree)["rate"].sel(site=0)
    for mmax, model, shift, vs30, imt in rate.isel(level=0).to_series().index:
        moved = cells().assign(depth=cells().depth + shift)
        expected = plain_sum(moved, mmax=mmax, model=model, vs30=vs30, imt=imt)
        assert_rates(rate.loc[mmax, model, shift, vs30, imt], expected, rtol)


@BOTH
@pytest.mark.parametrize(("side", "lowest"), [("both", -2), ("upper", -np.inf)])
def test_truncation_is_renormalised(method, rtol, side, lowest):
    dataset = computed(calc={"method": method, "truncation": 2, "truncation_side": side})
    expected = plain_sum(cells(), epsilon=stats.truncnorm(lowest, 2))
    assert_rates(dataset["mean_rate"][0, 0], expected, rtol)


@pytest.mark.parametrize("side", ["both", "upper"])
def test_truncation_zero_counts_medians(side):
    rate, ln_median, *_ = ruptures(cells())
    expected = [rate[ln_median > np.log(level)].sum() for level in LEVELS]
    found = computed(calc={"truncation": 0, "truncation_side": side})["mean_rate"][0, 0]
    assert_rates(found, expected, 1e-5)


@BOTH
def test_sources_add_each_with_its_own_sets_and_reach(method, rtol):
    cells(20, seed=1).to_csv("other.csv", index=False)
    scale = {"key": "sources.other.rate_scale", "values": [0, 2]}
    dataset = computed(
        sources={"slab": SOURCE, "other": SOURCE | {"file": "other.csv"}},
        calc={"method": method, "max_distance_km": {"slab": 80}},
        logic_tree={"mmax": MMAX, "scale": scale},
    )
    expected = plain_sum(cells(), mmax=8.0, reach_km=80) + 2 * plain_sum(cells(20, seed=1))
    assert_rates(dataset["rate"].sel(mmax=8.0, scale=2)[0, 0], expected, rtol)


def test_a_branch_can_replace_or_remove_a_source():
    cells(20, seed=1).to_csv("other.csv", index=False)
    values = [None, SOURCE | {"file": "other.csv"}]
    tree = {"extra": {"key": "sources.extra", "values": values, "labels": ["no", "yes"]}}
    rate = computed(logic_tree=tree)["rate"][:, 0, 0]
    assert_rates(rate[0], plain_sum(cells()), 0.01)
    assert_rates(rate[1], plain_sum(pd.concat([cells(), cells(20, seed=1)])), 0.01)


@BOTH
def test_sites_keep_their_order_and_their_own_vs30(method, rtol):
    Path("sites.csv").write_text("name,lon,lat,vs30\nB,-149,62,250\nA,-151,61.5,\nC,-150,63,1200\n")
    dataset = run(f"calc.method={method}", sites={"file": "sites.csv", "vs30": 500})
    assert dataset["site_name"].values.tolist() == ["B", "A", "C"]
    assert dataset["site_vs30"].values.tolist() == [250, 500, 1200]
    for site in (dataset.isel(site=i) for i in range(3)):
        where = {"lon": float(site["lon"]), "lat": float(site["lat"])}
        expected = plain_sum(cells(), site=where, vs30=float(site["site_vs30"]))
        assert_rates(site["mean_rate"][0], expected, rtol)


@pytest.mark.parametrize("depth", [2.0, 10.0, 99.0, 122.0, 400.0])
@pytest.mark.parametrize("model", ["zhao_2006", "atkinson_boore_2003"])
def test_a_lone_cell_is_right_from_every_distance(depth, model):
    """With one cell nothing averages the table's errors away."""
    lone = pd.DataFrame({"lon": [-150.0], "lat": 62.0, "depth": depth, "rate": 0.1})
    sites = [SITE | {"lat": 62 + step} for step in np.geomspace(0.003, 2.6, 40).tolist()]
    dataset = computed(table=lone, sites={"points": sites, "vs30": 800}, gmm={"intraslab": model})
    expected = [plain_sum(lone, site=site, model=model) for site in sites]
    assert_rates(dataset["mean_rate"][:, 0], expected, 0.01)


@pytest.mark.parametrize("convention", [0, 360])
def test_the_date_line_changes_nothing(convention):
    east = cells().lon + 330
    moved = cells().assign(lon=np.where(east > 180, east - 360 + convention, east))
    grid = GRID["grid"] | {"lon": [177, -177]}
    across = run(table=moved, sites=GRID | {"grid": grid})
    assert across["lon"].values[[0, 12]].tolist() == [177, -177]
    assert_rates(across["mean_rate"], computed(sites=GRID)["mean_rate"], 1e-3)


def test_tiles_and_workers_change_nothing_and_curves_fall():
    study = {"sites": GRID, "logic_tree": {"mmax": MMAX, "depth": DEPTH}, "calc": {"truncation": 3}}
    whole = run("compute=serial", **study)
    tiled = run("compute.tile_sites=17", "compute.workers=3", **study)
    assert tiled["rate"].encoding["chunks"][2] == 17
    for name in ("rate", "mean_rate", "quantile_rate"):
        assert_rates(tiled[name], whole[name], 1e-4)
        assert (tiled[name] >= 0).all()
        assert (tiled[name].diff("level") <= 0).all()


def test_kernels_compile_once_however_many_branches_and_tiles():
    kernels = [direct_sum, add_step, summarised]
    for kernel in kernels:
        kernel.clear_cache()
    run("compute.tile_sites=48", sites=GRID, logic_tree={"m": MMAX, "g": MODELS, "z": DEPTH})
    # The responses' kernel also serves the probe, and the probe's table the tiles. The checks
    # take the contexts of a few ruptures.
    assert [kernel._cache_size() for kernel in kernels] == [2, 1, 1]


def test_a_table_that_misses_is_refined_and_in_the_end_given_up(monkeypatch, tabled):
    expected = computed("calc.method=direct", sites=GRID)["mean_rate"]
    monkeypatch.setattr(probe, "FINENESSES", (0.1, 1))
    assert_rates(computed(sites=GRID)["mean_rate"], expected, 0.004)
    assert [table.families[0].fineness for table in tabled] == [1]
    monkeypatch.setattr(probe, "FINENESSES", (0.1,))
    with pytest.warns(hazard.HazardWarning, match="'slab': the table is .*% off at its finest"):
        np.testing.assert_array_equal(computed(sites=GRID)["mean_rate"], expected)
    assert len(tabled) == 1


def test_a_probe_of_some_of_the_cells_still_catches_a_coarse_table(monkeypatch, tabled):
    monkeypatch.setattr(probe, "PROBE_RUPTURES", 0)
    monkeypatch.setattr(probe, "FINENESSES", (0.1, 1))
    found = computed(table=cells(2000), sites=GRID)["mean_rate"].isel(site=0, imt=0)
    assert [table.families[0].fineness for table in tabled] == [1]
    assert_rates(found, plain_sum(cells(2000), site={"lon": -153, "lat": 60.5}), 0.004)


@pytest.mark.parametrize("method", ["table", "direct"])
def test_a_gpus_shapes_give_the_same_curves(method, monkeypatch):
    study = {"sites": GRID, "logic_tree": {"mmax": MMAX}, "calc": {"method": method}}
    expected = computed(**study)["rate"]
    monkeypatch.setitem(workspace.BLOCK_SHAPES, "cpu", workspace.BLOCK_SHAPES["gpu"])
    assert_rates(computed(**study)["rate"], expected, 1e-4)


@pytest.mark.parametrize("conserve", ["a", "moment"])
def test_what_a_magnitude_branch_conserves(conserve):
    source = SOURCE | {"mfd": MFD | {"conserve": conserve}}
    rate = computed("calc.method=direct", sources={"slab": source}, logic_tree={"mmax": MMAX})[
        "rate"
    ]

    def per_event(mmax):
        beta = 0.9 * np.log(10)
        mags = stats.truncexpon(beta * (mmax - 5), 5, 1 / beta)
        return mags.pdf(5) if conserve == "a" else mags.expect(lambda m: 10 ** (1.5 * (m - 5)))

    expected = plain_sum(cells(), mmax=8.0) * per_event(7.5) / per_event(8.0)
    assert_rates(rate.sel(mmax=8.0)[0, 0], expected, 1e-4)


def test_hazard_is_continuous_in_mmax():
    tree = {"mmax": {"key": "sources.slab.mfd.mmax", "values": [7.4999, 7.5, 7.5001, 7.55]}}
    rate = computed("calc.method=direct", logic_tree=tree)["rate"][:, 0, 0]
    assert_rates(rate[[0, 2]], rate[[1, 1]], 1e-3)
    assert_rates(rate[3], plain_sum(cells(), mmax=7.55), 1e-4)


def test_a_site_out_of_reach_has_zero_hazard_and_a_warning():
    with pytest.warns(hazard.HazardWarning, match="'Far'.*hazard there is zero"):
        dataset = computed(
            sites={"points": [SITE, {"name": "Far", "lon": 10, "lat": 50}], "vs30": 800}
        )
    assert (dataset["mean_rate"][1] == 0).all()
    assert_rates(dataset["mean_rate"][0, 0], plain_sum(cells()), 0.01)


def test_a_model_of_surface_distance_stays_on_the_table_above_a_deep_source():
    """Falling back on the plain sum would warn, and so fail here."""
    study = {"sites": GRID, "imts": ["PGA"], "gmm": {"intraslab": "joyner_boore_1981"}}
    assert_rates(
        computed(**study)["mean_rate"], computed("calc.method=direct", **study)["mean_rate"], 0.01
    )
