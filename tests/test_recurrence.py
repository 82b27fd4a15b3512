"""The 1983 report's printed tables, the fits, and the time-predictable model."""

import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT

from hazard import HazardWarning, InputError, occurrence

EXAMPLES = ROOT / "examples" / "recurrence"
RATE = "moment_rate_dyn_cm_yr"
QUOTED = {
    "aleutian_tables": "0.228",
    "aleutian_ledger": "-8.45",
    "st_george_basin": "0.236",
    "north_pacific": "0.39",
}


def example(name):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / f"{name}.py")))


@pytest.fixture(scope="module")
def report():
    return example("aleutian_tables")


def assert_as_printed(computed, printed, tolerance):
    """Exactly the entries marked ! disagree, and their README lists them. ? is not printed."""
    cells = np.array([line.split() for line in printed.strip().splitlines()])
    values = np.array([[float(c.strip("!").replace("?", "nan")) for c in row] for row in cells])
    computed = np.asarray(computed, dtype=float).reshape(values.shape)
    assert np.isfinite(computed).all()
    allowed = tolerance(values) if callable(tolerance) else np.array(tolerance)
    differs = np.abs(computed - values) > allowed
    assert list(cells[differs]) == [cell for cell in cells.flat if "!" in cell]


def test_table_3_4_2_recurrence_times(report):
    years = report.recurrence_times().filter(like="years").to_numpy()
    assert_as_printed(12 * years[0], "2 3 4", 0.5)  # months
    printed = """
        1.3 1.8 2.4
        9.5 13 17
        45 61 82
        67 91 123
        180 240 380!
        240 320 430
        260 360 480
        380 510 690"""
    assert_as_printed(years[1:], printed, lambda values: 10 ** np.floor(np.log10(values) - 1))


def test_table_3_4_4_moment_rates(report):
    table = report.moment_rates()
    printed = """
        20000 6.0 3.00 0.30
        144000 46.8 5.85 0.18
        42000 14.7 4.20 0.29
        30000 11.25 3.75 0.38
        12000 4.5 3.00 0.47
        12000 4.8 2.40 0.68!
        40000 16.0 2.00 0.80
        35000 14.875 2.125 0.85
        335000 118.925 3.398 0.37"""
    assert_as_printed(table.iloc[:, 3:], printed, [1e-6, 1e-9, 5e-4, 0.0051])
    assert_as_printed(table.iloc[-1, :3], "71 3500 95.7", 0.05)


def test_table_3_4_5_recharge_periods(report):
    table = report.recharge_periods().iloc[:, 2:].to_numpy()
    printed = """
        170 19 2134 151 0.11
        34 45 1972 -11 1.32
        79 31! 2025 42 0.47
        249 26 2206 223 0.10
        95 18 2060 77 0.19
        2 35 1950 -33 ?
        6 66 1926! -57! ?
        31 80 1934 -49 2.58!"""
    assert_as_printed(table[1:], printed, [0.6, 0, 0.6, 0.6, 0.005])
    assert (table[6:8, -1] > 10).all()
    # Yakataga's magnitude is a sum of events, rounded: 0.005 in it is 3.8 years.
    assert_as_printed(table[0], "221 84 2120 137 0.38", [3.8, 0, 3.8, 3.8, 0.007])
    assert_as_printed(report.stored_magnitudes(), "8.78 8.4 8.69", 0.005)


def test_table_3_4_9_percentiles(report):
    years = report.percentiles()["years"].to_numpy()
    printed = "20 29 36 47 56 66 76 88 102 123 138 159 195 247 288"
    assert_as_printed(years[:-1], printed, lambda values: np.maximum(0.6, 0.006 * values))
    assert years[-1] == np.inf


# The report took its conditional probabilities from rounded cumulative ones.
POINTS = [0, 0.2, 0.2, 0.2, 0.7, 0.7, 0.1]


def test_table_3_4_10_lognormal(report):
    printed = """
        195 95.0 95.8 96.5 16.0 30.0 1.6
        136 84.5 87.2 89.5 17.4 32.3 1.7
        129 82.2 85.3 88 17.4 32.6 1.7
        105 71.4 76.5 80.7 17.8 32.6 1.8
        84 57.1 63.2! 71.4! 18.9! 33.3! 1.9!
        45 18.2 28.8 39.4 13.0 25.9 1.3
        37 10.6 20.3 30.9 10.9 22.7 1.1
        26 3.1 9.8 19.3 6.9 16.7 0.7
        19 0.8 4.7 18.4! 4.0 11.7 0.4
        18 0.6 4.2 11.3 3.6 10.7 0.4"""
    assert_as_printed(report.probabilities(report.LOGNORMAL), printed, POINTS)


def test_table_3_4_11_normal(report):
    printed = """
        195 99.99 99.999 99.9999 90! 99! 9!
        136 97.5 98.8 99.5 54.3 80.3 5.4
        129 95.9 98.0 99.1 50.4 77.6 5.0
        105 83.8 91.9! 94.6 49.7! 66.8 5.0!
        84 62.9 73.9 83.1 29.7 54.4 3.0
        45 18.6 28.2 39.6 11.7 25.7 1.2
        37 12.6 20.4 30.3 8.9 20.3 0.9
        26 6.9 12.1 19.5 5.6 13.6 0.6
        19 4.4 8.1 14.1 4.0 10.1 0.4
        18 4.1 7.7 13.4 3.8 9.6 0.4"""
    assert_as_printed(report.probabilities(report.NORMAL), printed, POINTS)


def test_table_7_6_5_st_george_basin():
    basin = example("st_george_basin")
    printed = """
        1.0000 0.00097 0.00097
        0.9981 0.016 0.02597!
        0.4646 0.14 0.06504
        0.0606 0.39 0.02363
        1.0000 0.00024 0.00024
        0.9981 0.0039 0.00389
        0.4646 0.035 0.01626
        0.0606 0.097 0.00588"""
    table = pd.concat([basin.classes(0.2), basin.classes(0.5)]).iloc[:, 1:]
    # The middle column was rounded to two figures before it was multiplied.
    assert_as_printed(table, printed, lambda values: values * [1e-3, 0.03, 0.03])
    assert_as_printed([basin.as_reported(0.2), basin.as_reported(0.5)], "0.10561 0.02627", 6e-4)
    in_22_years = np.array([34.36, 3.436, 0.3436, 0.03436])  # as printed
    near = np.pi * np.array([5, 20, 60, 100]) ** 2 / 80770
    assert basin.poisson_sum(0.2) == pytest.approx(1 - np.exp(-in_22_years @ near * 40 / 22), 1e-3)


@pytest.mark.parametrize("name", QUOTED)
def test_examples_print_what_their_readme_quotes(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert QUOTED[name] in capsys.readouterr().out
    assert QUOTED[name] in (EXAMPLES / "README.md").read_text(encoding="utf-8")


def test_moments_give_the_reports_parameters(report):
    years = report.INTERVALS.years.sort_values()
    every, normal = (
        occurrence.fit_intervals("normal", kept, method="moments") for kept in (years, years[1:-4])
    )
    assert (round(every.mean_years), round(every.sd_years)) == (86, 53)
    assert (normal.mean_years, round(normal.sd_years)) == (73.5, 32)
    kept = report.INTERVALS.query("years > 1")
    ended, still_open = kept.query("kind != 'open'").years, kept.query("kind == 'open'").years
    lognormal = occurrence.fit_intervals("lognormal", ended, still_open, method="moments")
    assert (round(lognormal.log10_mean, 2), round(lognormal.log10_sd, 2)) == (1.88, 0.25)


@pytest.mark.parametrize(
    ("name", "peer", "guess", "fixed"),
    [
        ("poisson", stats.expon, (), {"floc": 0}),
        ("lognormal", stats.lognorm, (0.5,), {"floc": 0, "scale": 80}),
        ("normal", stats.norm, (), {}),
        ("bpt", stats.invgauss, (0.3,), {"floc": 0, "scale": 300}),
    ],
)
def test_censored_likelihood_matches_scipy(name, peer, guess, fixed):
    closed, still_open = [56, 59, 158, 62, 120, 91, 70, 32, 110, 23], [195, 136, 84, 45]
    expected = peer(*peer.fit(stats.CensoredData(closed, right=still_open), *guess, **fixed))
    found = occurrence.fit_intervals(name, closed, [*still_open, 0])
    assert found.mean_years == pytest.approx(expected.mean(), 1e-4)
    assert found.aperiodicity == pytest.approx(expected.std() / expected.mean(), 1e-4)


def test_molnar_is_the_sum_over_magnitudes():
    edges = np.linspace(-8, 8.5, 100_001)
    at_least = 10 ** (4.84 - 0.85 * edges)
    centres = (edges[1:] + edges[:-1]) / 2
    summed = -np.diff(at_least) @ 10 ** (1.5 * centres + 16.1) + at_least[-1] * 10**28.85
    assert occurrence.molnar_moment_rate(4.84, 0.85, 8.5) == pytest.approx(summed, 1e-6)


def test_the_published_relations():
    assert occurrence.NORTH_PACIFIC.interval(7.5, 8, 1e27).log10_mean == pytest.approx(1.67)
    assert occurrence.NORTH_PACIFIC.next_magnitude(7.5, 8, 1e27) == pytest.approx(7.925)


def mainshocks():
    rows = [("A", 1900, 8.0), ("A", 1960, 8.2), ("A", 1925, 7.0), ("B", 1910, 7.5)]
    rows += [("A", 1990, 7.0), ("B", 1950, 7.5)]
    return pd.DataFrame(rows, columns=["source", "year", "mag"]).assign(**{RATE: 1e27})


def test_pairs_skip_smaller_mainshocks_and_stay_in_their_source():
    pairs = occurrence.mainshock_pairs(mainshocks()).drop(columns=RATE)
    assert pairs.to_numpy().tolist() == [
        ["A", 1900, 7.0, 8.0, 25, 7.0],
        ["A", 1925, 7.0, 7.0, 35, 8.2],
        ["A", 1960, 7.0, 8.2, 30, 7.0],
        ["A", 1900, 8.0, 8.0, 60, 8.2],
        ["B", 1910, 7.5, 7.5, 40, 7.5],
    ]
    assert list(occurrence.mainshock_pairs(mainshocks(), 7.2)["interval_years"]) == [60, 40]
    with pytest.warns(HazardWarning, match="'C' has one mainshock"):
        occurrence.mainshock_pairs(mainshocks().assign(source=list("ACABAB")))


def test_regression_recovers_the_relations_that_made_the_data():
    rng, size = np.random.default_rng(0), 4000
    mmin, log_rate = rng.uniform(6.5, 8, size), rng.uniform(25, 28, size)
    last = mmin + rng.uniform(0, 1.2, size)
    log_years = 0.4 * mmin + 0.2 * last - 0.3 * log_rate + 5 + rng.normal(0, 0.1, size)
    after = 0.9 * mmin - 0.3 * last + 0.5 * log_rate - 10 + rng.normal(0, 0.2, size)
    pairs = {"mmin": mmin, "last_magnitude": last, RATE: 10**log_rate}
    fitted = occurrence.fit_time_predictable(
        pd.DataFrame(pairs | {"interval_years": 10**log_years, "next_magnitude": after})
    )
    for found, observed, made in [
        (fitted.log10_years, log_years, (0.4, 0.2, -0.3, 0.1)),
        (fitted.next_magnitude, after, (0.9, -0.3, 0.5, 0.2)),
    ]:
        slopes = found.mmin, found.last_magnitude, found.log10_moment_rate
        assert slopes == pytest.approx(made[:3], abs=0.15 * made[3])
        assert found.sd == pytest.approx(made[3], 0.04)
        predicted = found(mmin, last, 10**log_rate)
        assert predicted.mean() == pytest.approx(observed.mean())
        assert found.correlation == pytest.approx(np.corrcoef(predicted, observed)[0, 1])


def test_a_term_that_never_varies_keeps_its_published_coefficient():
    pairs = occurrence.mainshock_pairs(mainshocks())
    with pytest.warns(HazardWarning, match="log10_moment_rate is the same"):
        found = occurrence.fit_time_predictable(pairs).log10_years
    assert found.log10_moment_rate == -0.26
    predicted = found(pairs["mmin"], pairs["last_magnitude"], 1e27)
    assert predicted.mean() == pytest.approx(np.log10(pairs["interval_years"]).mean())


@pytest.mark.parametrize(
    ("name", "arguments", "said"),
    [
        ("fit_intervals", ("bpt", [50, 50], [80]), "two different closed"),
        ("fit_intervals", ("poisson", [], [80]), "a closed interval"),
        ("fit_intervals", ("lognormal", [50, 0, 70]), "closed_years: found 0"),
        ("fit_intervals", ("bpt", [5, 6], [500] * 30), "do not settle"),
        ("fit_intervals", ("weibull", [50, 70]), "choose from: poisson"),
        ("molnar_moment_rate", (5, 1.5, 8), "finite only below 1.5"),
        ("plate_moment_rate", (75, 300, 100, 3e10), "30 GPa is 3e11"),
        ("recharge", (8, 1990, 1e27, 1983), "1990 is after"),
        ("mainshock_pairs", (mainshocks().assign(year=1900),), "row 2, column 'year'"),
        ("mainshock_pairs", (mainshocks().assign(**{RATE: 27}),), "row 1.* 27 is outside"),
        ("mainshock_pairs", (mainshocks().assign(source=list("AaABAB")),), "'a' is also 'A'"),
        ("mainshock_pairs", (mainshocks(), 9), "no source has two"),
        ("fit_time_predictable", (occurrence.mainshock_pairs(mainshocks(), 7.2),), "too few"),
    ],
)
def test_bad_arguments_are_named(name, arguments, said):
    with pytest.raises(InputError, match=said):
        getattr(occurrence, name)(*arguments)
