from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT, command

import hazard

ALASKA = "builtin:jacob_hauksson_1983.csv"
TABLE = pd.read_csv(ROOT / "hazard/data/jacob_hauksson_1983.csv", comment="#")
pytestmark = pytest.mark.filterwarnings("ignore:woodward_clyde_b_1982 is printed without")


def joyner_boore_residuals(table):
    """From the equation as Jacob and Hauksson print it."""
    r = np.hypot(table["rjb"], 7.3)
    return np.log(table["PGA"] / 10 ** (-1.02 + 0.249 * table["mag"] - np.log10(r) - 0.00255 * r))


def test_the_table_is_whole_and_its_distances_agree():
    assert len(TABLE) == 51  # as the report's text says
    apart_km = np.abs(np.hypot(TABLE["rjb"], TABLE["hypo_depth"]) - TABLE["rrup"])
    odd = TABLE[~(apart_km <= 1)]
    assert list(odd["record"]) == ["12", "22"]
    assert odd["note"].notna().all()


@pytest.mark.parametrize(
    ("model", "mag", "reported", "within"),
    [
        ("woodward_clyde_b_1982", 6.5, 3, 0),
        ("woodward_clyde_b_1982", 7.5, 1, 0),
        # The report counted 23 points on a figure, where its table has 22.
        ("woodward_clyde_a", 6.5, 16, 1),
    ],
)
def test_exceedances_are_the_reports(model, mag, reported, within):
    bracket = TABLE[TABLE["mag"].between(6, 6.9)].assign(mag=mag)
    records = hazard.residuals(bracket, model, "intraslab").records
    assert abs((records["residual"] > 0).sum() - reported) <= within


def test_the_summary_of_unrelated_recordings_is_the_textbooks():
    found = hazard.residuals(TABLE.drop(columns="event"), "joyner_boore_1981", "crustal")
    y = joyner_boore_residuals(TABLE)
    np.testing.assert_allclose(found.records["residual"], y, atol=1e-5)
    design = np.column_stack([np.ones(51), TABLE["mag"]])
    inverse = np.linalg.pinv(design)
    left = y.values - design @ inverse @ y.values
    expected = {
        "mean": y.mean(),
        "sd": y.std(),
        "mean_se": stats.sem(y),
        "above_median": (y > 0).mean(),
        "above_84th": (y > 0.26 * np.log(10)).mean(),
        "mag_slope": stats.linregress(TABLE["mag"], y).slope,
        "mag_slope_se": np.sqrt(51 / 49 * (inverse * left**2 @ inverse.T)[1, 1]),  # White's
        "ln_distance_slope": stats.linregress(np.log(TABLE["rrup"]), y).slope,
    }
    assert found.summary.iloc[0][list(expected)].to_dict() == pytest.approx(expected, abs=1e-5)


def test_copies_of_one_event_add_no_certainty():
    once = TABLE.drop_duplicates("event")
    thrice = hazard.residuals(pd.concat([once] * 3), "joyner_boore_1981", "crustal").summary
    assert thrice["mean_se"][0] == pytest.approx(stats.sem(joyner_boore_residuals(once)), rel=1e-4)


def test_gaps_and_stand_ins_are_told():
    with pytest.warns(hazard.HazardWarning) as caught:
        found = hazard.residuals(ALASKA, ["bchydro_2016", "wwc"], "intraslab", vs30=500)
    said = " ".join(str(warning.message) for warning in caught)
    assert "no rhypo, so rrup stands in" in said
    assert "1 of 51 recordings lack hypo_depth" in said
    assert list(found.summary["records"]) == [50, 51]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {}, "zhao_2006 needs vs30"),
        (TABLE, {"vs30": 0.76}, "vs30: 0.76 is outside"),
        (TABLE, {"imt": "sa1"}, r"no column 'SA\(1.0\)'"),
        (TABLE, {"mag_range": (8, 9)}, "no recording has mag from 8 to 9"),
        (
            TABLE.assign(PGA=TABLE["PGA"] * 981),
            {},
            "line 2, column 'PGA': 48.069 is no motion in g",
        ),
        (TABLE.assign(PGA=np.nan), {}, "the column PGA is empty"),
        (TABLE.drop(columns=["rjb", "rrup"]), {}, "give a distance"),
    ],
)
def test_bad_recordings_are_named(table, options, message):
    with pytest.raises(hazard.InputError, match=message):
        hazard.residuals(table, "zhao_2006", "intraslab", **options)


def openquake_recordings(model, region):
    """Recordings that lie exactly on OpenQuake's medians, with flags in words."""
    rows = pd.read_csv(ROOT / "tests/data/gmm_full_sample.csv", comment="#")
    rows = rows.query("model == @model and region == @region and imt == 'SA(3.0)'")
    rows = rows.astype({"vs30measured": bool, "backarc": bool})
    return rows.assign(**{"SA(3.0)": np.exp(rows["ln_median_g"])})


@pytest.mark.parametrize(
    ("model", "region"),
    [
        ("abrahamson_2014", "crustal"),
        ("campbell_bozorgnia_2014", "crustal"),
        ("bchydro_2016", "intraslab"),
    ],
)
def test_columns_of_the_rupture_and_the_site_reach_the_models(model, region):
    recordings = openquake_recordings(model, region)
    records = hazard.residuals(recordings, model, region, 3).records
    np.testing.assert_allclose(records["residual"], np.zeros(len(recordings)), atol=1e-3)
    np.testing.assert_allclose(records["sigma"], recordings["sigma"], atol=1e-3)


def test_site_columns_may_have_gaps_and_unread_ones_anything():
    rows = openquake_recordings("abrahamson_2014", "crustal").assign(z2pt5=-999)
    rows = rows.assign(z1pt0=rows["z1pt0"].shift(2), vs30measured=rows["vs30measured"].shift(2))
    with_gaps = hazard.residuals(rows, "abrahamson_2014", "crustal", 3).records
    bare = rows.drop(columns=["z1pt0", "vs30measured"])
    without = hazard.residuals(bare, "abrahamson_2014", "crustal", 3).records
    results = ["median", "sigma"]
    assert len(with_gaps) == len(rows)
    np.testing.assert_allclose(with_gaps[results][:2], without[results][:2])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(columns="rx"), "abrahamson_2014 needs rx; add that column"),
        (lambda t: t.assign(z1pt0=-9), "line 2, column 'z1pt0'.* leave the cell empty"),
        (lambda t: t.rename(columns={"z1pt0": "z1pt0 (km)"}), "398570 m, is outside.*give it in m"),
        (lambda t: t.assign(vs30measured="maybe"), "'maybe' is neither true nor false"),
    ],
)
def test_bad_columns_of_the_rupture_and_the_site_are_named(spoil, message):
    recordings = spoil(openquake_recordings("abrahamson_2014", "crustal"))
    with pytest.raises(hazard.InputError, match=message):
        hazard.residuals(recordings, "abrahamson_2014", "crustal", 3)


def test_the_command_prints_saves_and_draws(capsys):
    arguments = "residuals", "joyner_boore_1981", "wwc", "--region", "crustal"
    more = "--mag-range", 6, 6.9, "--csv", "r.csv", "--plot", "r.svg"
    status, out, _ = command(capsys, *arguments, *more)
    mean = joyner_boore_residuals(TABLE[TABLE["mag"].between(6, 6.9)]).mean()
    assert (status, len(pd.read_csv("r.csv"))) == (0, 44)
    assert f"{mean:+.2f} (" in out
    assert f"joyner_boore_1981: mean {mean:+.2f}" in Path("r.svg").read_text()
    status, _, err = command(capsys, *arguments, "--recordings", "r.csv", "--csv", "r.csv")
    assert (status, "would overwrite" in err) == (2, True)
