"""`hazard forecast`, as a user runs it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT, command

from hazard import HazardWarning, occurrence

WINDOW = ("--start", 1983, "--years", 20)
HEADER = "segment,last_event_year,mean_years"


def chances(table):
    return table.set_index(["segment", "model"])["probability"]


def test_the_built_in_arc(capsys):
    status, out, err = command(capsys, "forecast", "aleutians", *WINDOW, "--csv", "arc.csv")
    assert (status, err) == (0, "")
    assert "as of 1983" in out
    assert Path("outputs/aleutians-forecast.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv("arc.csv")
    assert list(table)[:3] == ["segment", "model", "probability"]
    assert "8.72 to 8.76" in out
    sizes = table.groupby("segment")["slip_predictable_magnitude"].first()
    # Section 3.4.7 of the report.
    assert list(sizes[["Shumagin 1847", "1938 rupture", "Unalaska"]].round(2)) == [8.72, 8.48, 8.4]
    assert len(table) == 10 * 5
    shumagin = chances(table)["Shumagin 1847"]
    assert list(shumagin[["lognormal", "normal"]]) == pytest.approx([0.323, 0.803], abs=0.002)
    assert shumagin["poisson"] == pytest.approx(1 - np.exp(-20 / 86))
    median = 10 ** (0.30 * 7.8 + 0.15 * 8.7 - 0.26 * np.log10(11.25e26) + 5.24)
    lasting = stats.lognorm(0.17 * np.log(10), scale=median).sf
    assert shumagin["time_predictable"] == pytest.approx(1 - lasting(156) / lasting(136))


def test_the_built_in_arc_warns_that_it_is_old():
    with pytest.warns(HazardWarning, match="as of 1983"):
        occurrence.forecast("aleutians", 2030, 20)


def test_a_users_table_as_a_spreadsheet_saves_it(capsys):
    text = (
        "Name;Last event;Mean years;CoV;Notes\r\n=$Süd$;1900;100,5;0,3;x\r\nB;1950;60;;\r\nC;;50;;"
    )
    Path("mine.csv").write_text(text, encoding="utf-16")
    status, out, err = command(
        capsys, "forecast", "mine.csv", *WINDOW, "--csv", "f.csv", "--plot", "f.svg"
    )
    assert (status, err) == (0, "")
    assert "aperiodicity is 0.5 for the 1 segment" in out
    assert "=$Süd$" in Path("f.svg").read_text(encoding="utf-8")
    found = chances(pd.read_csv("f.csv"))
    lasting = stats.invgauss(0.09, scale=100.5 / 0.09).sf
    assert found["'=$Süd$", "bpt"] == pytest.approx(1 - lasting(103) / lasting(83))
    lasting = stats.norm(60, 30).sf
    assert found["B", "normal"] == pytest.approx(1 - lasting(53) / lasting(33))
    assert dict(found["C"]) == pytest.approx({"poisson": 1 - np.exp(-0.4)})


def test_a_forecast_and_a_studys_source_agree():
    row = {"segment": "#1 A", "last_event_year": 1900, "mean_years": 90, "aperiodicity": 0.3}
    table = occurrence.forecast(pd.DataFrame([row]), 1983, 20)
    assert len(table) == 4
    for _, model, probability in table.itertuples(index=False):
        source = occurrence.Occurrence(
            model=model, last_event_year=1900, start_year=1983, years=20, aperiodicity=0.3
        )
        assert probability == pytest.approx(source.counts(90)[1:].sum())


def test_slip_predictable_magnitudes_need_only_a_moment_rate_and_a_last_event():
    rows = {"segment": list("ABC"), "last_event_year": [1900, 2000, None], "mean_years": 90}
    segments = pd.DataFrame(rows).assign(moment_rate_dyn_cm_yr=10**27.1)
    table = occurrence.forecast(segments, 2000, 900, magnitudes=True).groupby("segment").first()
    found = table[["slip_predictable_magnitude", "slip_predictable_magnitude_at_end"]]
    expected = [[13 / 1.5, 14 / 1.5], [np.nan, (11 + np.log10(900)) / 1.5], [np.nan, np.nan]]
    np.testing.assert_allclose(found, expected)


def test_eruptions():
    found = occurrence.forecast(ROOT / "examples/recurrence/eruptions.csv", 1983, 40)
    assert list(found["probability"]) == pytest.approx(1 - np.exp(-40 / np.array([100, 1900, 9e4])))


def test_a_misspelt_column_is_not_passed_over():
    Path("mine.csv").write_text(f"{HEADER},aperiodicty\nA,1900,90,0.2")
    with pytest.warns(HazardWarning, match="did you mean 'aperiodicity'"):
        occurrence.forecast("mine.csv", 1983, 20)


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        (f"{HEADER}\nA,1990,90", (), "line 2, column 'last_event_year': 1990 is after"),
        (f"{HEADER}\nA,1900,90\nA,1910,80", (), "line 3, column 'segment': 'A' is there twice"),
        (f"{HEADER}\nA,1900,-90", (), "line 2, column 'mean_years': -90 is outside"),
        (f"{HEADER}\nA,1900,", (), "line 2, column 'mean_years': a number is missing"),
        (f"{HEADER},cv\nA,1900,90,50", (), "column 'cv': 50 is outside"),
        (f"{HEADER},cv,sd_years\nA,1900,90,0.5,30", (), "not both"),
        (f"{HEADER},log10_mean\nA,1900,90,1.9", (), "column 'log10_sd': a number is missing"),
        (f"{HEADER},mmin,last_magnitude\nA,1900,90,7.5,8", (), "mmin needs it, or slip_rate"),
        (f"{HEADER}\nA,1900,90", ("--years", -5), "--years: found -5"),
        (f"{HEADER}\nA,1900,90", ("--start", "nan"), "--start: found nan"),
        (f"{HEADER}\nA,1900,90", ("--plot", "f.doc"), "must end in"),
        (f"{HEADER}\nA,1900,90", ("--csv", "./mine.csv"), "would overwrite"),
    ],
)
def test_bad_input_writes_nothing(capsys, text, flags, said):
    Path("mine.csv").write_text(text)
    before = set(Path().iterdir())
    status, out, err = command(capsys, "forecast", "mine.csv", *WINDOW, "--csv", "f.csv", *flags)
    assert (status, out) == (2, "")
    assert said in err
    assert set(Path().iterdir()) == before
    assert Path("mine.csv").read_text() == text


def test_a_misspelt_built_in(capsys):
    status, _, err = command(capsys, "forecast", "aleutian", *WINDOW)
    assert status == 2
    assert "did you mean 'aleutians'" in err
