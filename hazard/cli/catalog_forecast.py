"""`hazard catalog forecast`: from a catalogue and source outlines, by Papadimitriou's method."""

from argparse import Namespace
from pathlib import Path

from hazard.catalog.selection import Catalog
from hazard.cli import options
from hazard.cli.text import number, print_rows, printable
from hazard.errors import InputError
from hazard.occurrence.from_catalog import Question, forecast_and_mainshocks
from hazard.occurrence.segment_table import RATE
from hazard.schema import BadKey, checked
from hazard.study.outlines import read_outlines
from hazard.tables.writer import write_table

_SHOWN = {
    "last_event_year": ("last mainshock", ".1f"),
    "last_magnitude": ("its M", ".1f"),
    RATE: ("dyn cm a year", ".2e"),
    "median_years": ("median years", ".0f"),
    "probability": ("probability", ".3f"),
    "next_magnitude": ("next M", ".1f"),
}


def forecast(catalog: Catalog, given: Namespace) -> None:
    flags = {"start_year": "start", "years": "years", "mmin": "mmin", "b": "b", "summed": "summed"}
    try:
        asked = checked(Question, {key: getattr(given, flag) for key, flag in flags.items()})
    except BadKey as error:
        raise InputError(f"--{flags[error.key]}: {error.reason}") from None
    inputs: list[Path | None] = [*catalog.file, given.sources, given.moment_rates]
    options.check_tables([given.csv, given.mainshocks], inputs)
    outlines = read_outlines(given.sources)
    table, mainshocks = forecast_and_mainshocks(catalog, outlines, asked, given.moment_rates)
    title = (
        f"Probability of a mainshock of M{asked.mmin:g} or more from {asked.start_year:g} to "
        f"{asked.start_year + asked.years:g}, by Papadimitriou's North Pacific relations"
    )
    if given.plot:
        from hazard.plots.forecast import save_forecast

        chances = table.set_index("source")[["probability"]]
        save_forecast(chances.set_axis(["time_predictable"], axis=1), title, given.plot)
    options.save_table(given, table)
    if given.mainshocks:
        write_table(mainshocks, given.mainshocks)
    print(*map(printable, table.attrs["steps"]), f"\n{title}", sep="\n")
    rows = [
        [row["source"], *(number(row[column], style) for column, (_, style) in _SHOWN.items())]
        for row in table.to_dict("records")
    ]
    print_rows([["source", *(header for header, _ in _SHOWN.values())], *rows], 1)
    if table["b"].notna().any():
        print(f"Moment rates are Molnar's, with b = {table['b'].max():.2f}.")
    if table["last_event_year"].isna().any():
        print(f"A source with no mainshock of M{asked.mmin:g} has no clock to run from.")
