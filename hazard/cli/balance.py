"""`hazard balance`: the moment that segments have stored, against what they have released."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hazard.cli import options
from hazard.cli.text import counted, number, print_rows, printable
from hazard.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_ALEUTIANS = "The Aleutian arc's great earthquakes (Jacob and Hauksson 1983)"


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "balance",
        _balance,
        "set the moment that segments have stored against what earthquakes have released",
        """hazard balance aleutians --start 1760 --end 1983 --plot moment.png
        hazard balance segments.csv events.csv --start 1700 --end 2030 --csv balance.csv""",
    )
    parser.add_argument(
        "segments",
        metavar="SEGMENTS",
        help="aleutians (the record as of 1983), or a table of segment and moment_rate_dyn_cm_yr, "
        "or else slip_rate_mm_yr, length_km and width_km",
    )
    parser.add_argument(
        "events",
        nargs="?",
        metavar="EVENTS",
        help="a table of segment, year and mag; an empty mag is inferred from the quiet after it",
    )
    parser.add_argument("--start", type=float, required=True, metavar="YEAR", help="of the period")
    parser.add_argument("--end", type=float, required=True, metavar="YEAR", help="likewise")
    options.add_shared(parser, "--csv", "--plot")
    parser.add_argument(
        "--magnitudes", type=Path, metavar="FILE", help="save each event's magnitude as a table"
    )


def _balance(given: argparse.Namespace) -> None:
    from hazard.occurrence import arguments
    from hazard.occurrence.ledger import Ledger
    from hazard.occurrence.segment_table import ALEUTIANS
    from hazard.tables.writer import write_table

    arguments.within("--start", given.start)
    arguments.within("--end", given.end)
    if not given.events and given.segments != ALEUTIANS:
        raise InputError("give a table of events after the segments")
    events = given.events or ALEUTIANS
    options.check_tables([given.csv, given.magnitudes], inputs=[given.segments, events])
    ledger = Ledger.read(given.segments, events, given.end)
    balance = ledger.balance(given.start)
    magnitudes = ledger.magnitudes()
    name = _ALEUTIANS if ledger.built_in else printable(Path(events).name)
    title = f"{name}, {given.start:g} to {given.end:g}"
    if given.plot:
        from hazard.plots.ledger import save_ledger

        save_ledger(ledger, given.start, title, given.plot)
    options.save_table(given, balance)
    if given.magnitudes:
        write_table(magnitudes, given.magnitudes)
    print(title)
    if outside := len(ledger.parts) - len(ledger.since(given.start)) + ledger.later:
        print(f"Left out: {counted(outside, 'row')} of events in other years")
    _print_inferred(magnitudes[magnitudes["inferred"] & (magnitudes["year"] >= given.start)])
    _print_balance(balance)


def _print_inferred(events: "pd.DataFrame") -> None:
    if events.empty:
        return
    print("\nMagnitudes by the time-predictable model")
    rows = [
        [row.event, f"{'at least ' * row.at_least}{row.mag:.2f}", f"{row.moment_dyn_cm:.2e}"]
        for row in events.itertuples()
    ]
    print_rows([["event", "Mw", "dyn cm"], *rows], 1, "which --magnitudes saves")


def _print_balance(balance: "pd.DataFrame") -> None:
    print("\nMoment in dyn cm, if no slip is aseismic; a minus marks what is overspent")
    rows = [
        [
            row.segment,
            f"{row.stored_dyn_cm:.2e}",
            f"{row.released_dyn_cm:.2e}",
            ("-" if row.balance_dyn_cm < 0 else "") + number(row.balance_mag, ".2f"),
            f"{row.years_overdue:.0f}",
        ]
        for row in balance.itertuples()
    ]
    print_rows([["segment", "stored", "released", "balance (Mw)", "years overdue"], *rows], 1)
