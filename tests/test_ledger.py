"""Historic magnitudes and the moment balance, against the 1983 report and closed forms."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from support import ROOT, command

from hazard import HazardWarning, occurrence
from hazard.occurrence.ledger import Ledger
from hazard.plots.ledger import draw_ledger

REPORT = runpy.run_path(str(ROOT / "examples/recurrence/aleutian_ledger.py"))
RATE = 10**27.1  # M8 in 10 years
SEGMENTS = pd.DataFrame({"segment": ["A", "B"], "moment_rate_dyn_cm_yr": RATE, "length_km": 100})
HEADER = "segment,year,mag"


def test_table_3_4_6_to_a_tenth_but_for_1847():
    table = REPORT["historic_magnitudes"]()
    assert list(table.index[abs(table.mag - table.printed) > 0.05]) == ["1847"]
    assert list(table.index[table.at_least]) == ["1788 August", "1847", "1849", "1859", "1878"]


def test_table_3_4_7_to_a_year_but_where_the_readme_says():
    table = REPORT["balance"]()
    differing = table.index[abs(table.years - table.printed_years) > 1.5]
    assert list(differing) == ["1938 rupture", "Shumagin", "1957 rupture", "All segments"]
    assert (np.sign(table.mag) == np.sign(table.printed_mag)).all()
    # The printed one lacks the M7.9 of 1929.
    lacking = table.years["1957 rupture"] + 10 ** (1.5 * 7.9 + 16.1) / 16e26
    assert lacking == pytest.approx(-31, abs=0.5)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.sets(st.integers(1500, 1999), min_size=1, max_size=8), st.integers(1, 99))
def test_inferred_events_release_just_what_is_stored_however_they_are_split(years, west_km):
    years = sorted(years)
    whole = pd.DataFrame({"segment": "A", "year": years, "mag": np.nan, "event": years})
    stated = whole.assign(next_year=[*years[1:], 2000])
    parts = pd.concat([stated.assign(length_km=km) for km in (west_km + 0.5, 99.5 - west_km)])
    for events in whole[::-1], parts:
        balance = occurrence.moment_balance(SEGMENTS, events, years[0], 2000)
        quiet = 2000 - years[0]
        assert list(balance.years_overdue) == pytest.approx([0, quiet, quiet / 2], abs=1e-9)
        found = occurrence.historic_magnitudes(SEGMENTS, events, 2000)
        assert list(found.mag) == pytest.approx(8 + np.log10(np.diff([*years, 2000]) / 10) / 1.5)


def test_the_command_counts_only_its_years(capsys):
    SEGMENTS.to_csv("s.csv", index=False)
    Path("e.csv").write_text(f"{HEADER}\nA,1800,9\nA,1900,\nA,1950,8\nB,1990,8\nB,2010,9")
    flags = "--start 1900 --end 2000 --csv b.csv --magnitudes m.csv --plot p.png"
    status, out, err = command(capsys, "balance", "s.csv", "e.csv", *flags.split())
    assert (status, err) == (0, "")
    assert "Left out: 2 rows" in out
    assert list(pd.read_csv("b.csv").years_overdue) == pytest.approx([40, 90, 65])
    assert list(pd.read_csv("m.csv").inferred) == [False, True, False, False]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_the_figure_has_the_staircase_between_two_lines_at_the_plate_rate():
    events = pd.DataFrame({"segment": "A", "year": [1905, 1990], "mag": [8 + 1 / 1.5, 8]})
    axes = Figure().add_subplot()
    draw_ledger(axes, Ledger.read(SEGMENTS[:1], events, 2000), 1900, "")
    assert "10^{29}" in axes.get_ylabel()
    stairs, _, plate, upper, lower = (line.get_ydata() * 1e29 / RATE for line in axes.lines)
    assert list(stairs) == pytest.approx([0, 100, 110, 110])
    assert [*plate, *upper, *lower] == pytest.approx([0, 100, 95, 195, -5, 95])


def test_the_built_in_record_warns_beyond_its_years():
    for years, said in [((1760, 2030), "lacks later"), ((1700, 1983), "before 1760")]:
        with pytest.warns(HazardWarning, match=said):
            occurrence.moment_balance("aleutians", "aleutians", *years)


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        (f"{HEADER}\nC,1950,8", "", "line 2, column 'segment': no 'C'"),
        (f"{HEADER}\nA,1950,80", "", "line 2, column 'mag': 80 is outside"),
        (f"{HEADER}\nA,1950,8\nA,1950,8", "", "line 3: this row is there twice"),
        (f"{HEADER}\nA,2000,", "", "no years follow"),
        (f"{HEADER},length_km\nA,1950,,50", "", "column 'next_year': a number is missing"),
        (f"{HEADER},length_km\nA,1950,,500", "", "over the segment's 100 km"),
        (f"{HEADER},length_km\nA,1950,8,50", "", "only serves to infer"),
        (f"{HEADER},next_year\nA,1950,,1940", "", "1940 is not after 1950"),
        (f"{HEADER},event\nA,1950,8,x\nB,1951,8,x", "", "line 3, column 'year': it differs"),
        (f"{HEADER},next_year\nA,1910,,1990\nA,1950,,", "", "line 3, column 'year': with the rows"),
        ("segment,year\nA,1950", "", "no column 'mag'"),
        (f"{HEADER}\nA,1950,8", "--start 2001", "must be before the end"),
        (f"{HEADER}\nA,1950,8", "--magnitudes e.csv", "is an input"),
    ],
)
def test_bad_input_writes_nothing(capsys, text, flags, said):
    SEGMENTS.to_csv("s.csv", index=False)
    Path("e.csv").write_text(text)
    line = f"balance s.csv e.csv --start 1900 --end 2000 --csv b.csv {flags}"
    status, out, err = command(capsys, *line.split())
    assert (status, out) == (2, "")
    assert said in err
    assert not Path("b.csv").exists()
