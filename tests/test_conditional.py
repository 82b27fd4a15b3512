"""The conditional spectrum and controlling earthquakes, against closed forms and plain sums."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import MMAX, MODELS, SOURCE, cells, command, run, ruptures

import hazard
from hazard.calculators.spectral_correlation import baker_jayaram_2008

PERIODS_S = np.array([0, 0.1, 0.2, 1.0, 2.0])
IMTS = ["PGA", "SA(0.1)", "SA(0.2)", "SA(1.0)", "SA(2.0)"]
LEVELS = np.geomspace(0.003, 8, 50).tolist()
STUDY = {"imts": IMTS, "levels": LEVELS}
ONE = {"table": cells(1), "sources": {"slab": SOURCE | {"mfd": {"type": "single", "mag": 7.2}}}}


def test_correlations_are_those_of_a_peer():
    """From OpenQuake 3.26.2's BakerJayaram2008; a pair for each branch of the formula."""
    pairs = np.array([[0.02, 0.08], [0.05, 0.15], [0.1, 0.18], [0.05, 1.0], [0.2, 2.0], [1, 3]])
    expected = [0.9143906, 0.915305, 0.8188907, 0.4157161, 0.2535267, 0.6086556]
    assert baker_jayaram_2008(*pairs.T) == pytest.approx(expected, abs=1e-6)


@given(st.lists(st.floats(0.01, 10), min_size=2, max_size=6))
def test_correlations_are_symmetric_and_one_on_the_diagonal(periods_s):
    rho = baker_jayaram_2008(np.array(periods_s)[:, None], periods_s)
    np.testing.assert_allclose(rho, rho.T)
    np.testing.assert_allclose(np.diag(rho), 1)
    assert (rho > 0).all() and (rho <= 1 + 1e-12).all()


@pytest.mark.parametrize("on", ["occurrence", "exceedance"])
def test_one_rupture_has_bakers_closed_form(on):
    table = hazard.conditional_spectrum(run(**ONE, **STUDY), imt=1.0, level=0.15, on=on)
    each = [ruptures(cells(1), imt=imt, mmin=7.15, mmax=7.25) for imt in IMTS]
    ln_median, sigma = np.array([[own[1][0, 0], own[2][0, 0]] for own in each]).T
    rho = baker_jayaram_2008(PERIODS_S, 1.0)
    epsilon = (np.log(0.15) - ln_median[3]) / sigma[3]
    assert table["median_g"].values == pytest.approx(
        np.exp(ln_median + rho * epsilon * sigma), rel=1e-4
    )
    assert table["sigma"].values == pytest.approx(sigma * np.sqrt(1 - rho**2), abs=1e-4)


@pytest.mark.parametrize(
    ("on", "truncation"), [("occurrence", 99), ("occurrence", 2), ("exceedance", 2)]
)
def test_a_tree_is_the_mixture_of_its_ruptures_models_and_branches(on, truncation):
    found = run(logic_tree={"m": MMAX, "g": MODELS}, calc={"truncation": truncation}, **STUDY)
    table = hazard.conditional_spectrum(
        found.hazard.reweight(g=[0.4, 0.6]), "Dam", 0.2, 2475, on=on
    )
    rho = baker_jayaram_2008(PERIODS_S, 0.2)[:, None]
    scatter = stats.truncnorm(-truncation, truncation)
    parts = []
    for mmax, of_mmax in zip(MMAX["values"], MMAX["weights"], strict=True):
        for model, of_model in zip(MODELS["values"], [0.4, 0.6], strict=True):
            each = np.array(
                [ruptures(cells(), model=model, imt=imt, mmax=mmax)[:3] for imt in IMTS]
            )
            rate, ln_median, sigma = each.reshape(len(IMTS), 3, -1).swapaxes(0, 1)
            epsilon = (np.log(table.attrs["level"]) - ln_median[2]) / sigma[2]
            chance = scatter.sf(epsilon) if on == "exceedance" else scatter.pdf(epsilon) / sigma[2]
            weight = of_mmax * of_model * rate * chance
            parts.append([weight, ln_median + rho * epsilon * sigma, sigma**2 * (1 - rho**2)])
    weight, mean, variance = np.concatenate(parts, axis=-1)
    overall = np.average(mean, 1, weight)
    spread = np.average(variance + (mean - overall[:, None]) ** 2, 1, weight)
    assert table["median_g"].values == pytest.approx(np.exp(overall), rel=1e-3)
    assert table["sigma"].values == pytest.approx(np.sqrt(spread), abs=1e-3)
    assert table["median_g"][2] == pytest.approx(table.attrs["uniform_g"][2])


def test_an_overdue_source_weighs_by_the_slope_of_its_own_curve():
    """The mean of two ruptures' spectra shows the weight that each was given."""
    renewal = {"model": "bpt", "last_event_year": 1700, "start_year": 2020, "years": 100}
    one = SOURCE | {
        "mfd": {"type": "single", "mag": 7.6},
        "rate_scale": 0.004 / cells(1).rate.item(),
    }
    sources = {
        "due": one | {"occurrence": renewal},
        "small": one | {"rate_scale": 1, "mfd": {"type": "single", "mag": 6}},
    }
    study = {"table": cells(1), "imts": [0.2, 2.0], "levels": [0.297, 0.303]}
    both = run(sources=sources, **study)
    slope = -both["source_rate"].isel(site=0, imt=0).diff("level").values.ravel()
    spectra = [
        np.log(hazard.conditional_spectrum(own, imt=0.2, level=0.3)["median_g"][1])
        for own in (both, *(run(sources={"s": source}, **study) for source in sources.values()))
    ]
    assert 0.05 < slope[0] / slope.sum() < 0.95
    assert spectra[0] == pytest.approx(np.average(spectra[1:], weights=slope), abs=2e-3)


def test_each_sources_earthquake_is_that_of_a_plain_sum_and_of_disagg():
    small = {"b": 1.1, "mmin": 5.0, "mmax": 6.5}
    sources = {"large": SOURCE, "small": SOURCE | {"mfd": small, "rate_scale": 9}}
    found = run(sources=sources, **STUDY)
    table = hazard.controlling_earthquakes(found, "Dam", ["pga", 1.0], [475, 10_000])
    assert len(table) == 2 * 2 * 3
    for (imt, years), rows in table.groupby(["imt", "return_period"]):
        rows = rows.set_index("source")
        totals = {}
        for name, scale, mfd in [("large", 1, {}), ("small", 9, small)]:
            rate, ln_median, sigma, mag, _ = ruptures(cells(), imt=imt, **mfd)
            epsilon = (np.log(rows["level"].iloc[0]) - ln_median) / sigma
            weight = scale * rate * stats.norm.sf(epsilon)
            totals[name] = weight.sum()
            assert rows["mean_mag"][name] == pytest.approx(
                np.average(mag, weights=weight), abs=1e-3
            )
            mean_epsilon = (scale * rate * stats.norm.pdf(epsilon)).sum() / weight.sum()
            assert rows["mean_epsilon"][name] == pytest.approx(mean_epsilon, abs=1e-3)
        assert rows["share"]["large"] == pytest.approx(
            totals["large"] / sum(totals.values()), rel=1e-3
        )
        whole = hazard.disaggregate(found, "Dam", imt, years)
        for column, value in rows.loc["all sources", "mean_mag":].items():
            assert value == pytest.approx(whole[column.removesuffix("_km")].item(), rel=1e-4)
        joint = whole["rate"].sel(source="small").sum("depth").to_series()
        assert tuple(rows.loc["small", "modal_mag":]) == pytest.approx(joint.idxmax())


def test_the_commands_save_their_tables_and_refuse_what_has_no_spectrum(capsys):
    gmm = {"intraslab": "parker_2020"}
    run("output=run", "imts=[pga,pgv,0.2,1.0]", "~levels", gmm=gmm, **ONE)
    flags = "--imt", "sa1.0", "--return-period", "2475", "--csv", "c.csv", "--plot", "c.png"
    status, _, said = command(capsys, "conditional", "run", *flags)
    table = pd.read_csv("c.csv")
    assert (status, "PGV" in said, Path("c.png").exists()) == (0, True, True)
    assert list(table) == ["imt", "period", "median_g", "sigma"]
    assert table["median_g"].isna().tolist() == [False, True, False, False]
    assert command(capsys, "conditional", "run", "--imt", "pgv")[0] == 2
    assert command(capsys, "controlling", "run", "--csv", "e.csv")[0] == 0
    assert pd.read_csv("e.csv")["mean_mag"].values == pytest.approx([7.2] * 4 * 3 * 2)
    with pytest.raises(hazard.InputError, match="needs scatter"):
        hazard.conditional_spectrum(run("calc.truncation=0", **ONE), level=0.01, on="exceedance")
