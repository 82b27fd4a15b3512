"""`hazard forecast`: the chance of a great earthquake on each segment."""

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from hazard.cli import options
from hazard.cli.text import counted, number, print_rows, printable
from hazard.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd

    from hazard.occurrence.segments import Segment

_ALEUTIANS = "The Aleutian arc as of 1983 (Jacob and Hauksson), west to east, Mw 7.8 and up"
_ALEUTIANS_NOTE = (
    "lognormal and normal are the report's models. poisson and bpt take its mean interval, "
    "86 +/- 53 years. time_predictable and the next magnitude are Papadimitriou's relations on the "
    "report's segments. Both Shumagin rows have the size of the whole gap. The table knows of no "
    "earthquake after 1982."
)


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "forecast",
        _forecast,
        "give each segment's chance of a great earthquake in a window of years",
        """hazard forecast aleutians --start 1983 --years 20
        hazard forecast segments.csv --start 2030 --years 50 --csv forecast.csv""",
    )
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="aleutians (the record as of 1983), or a table with the columns segment, "
        "last_event_year, mean_years and aperiodicity",
    )
    parser.add_argument(
        "--start", type=float, required=True, metavar="YEAR", help="when the window opens"
    )
    parser.add_argument("--years", type=float, required=True, metavar="N", help="its length")
    options.add_shared(parser, "--csv")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="the figure: .png, .svg or .pdf (default: outputs/MODEL-forecast.png)",
    )


def _forecast(given: argparse.Namespace) -> None:
    from hazard.occurrence import arguments, segments
    from hazard.plots.forecast import save_forecast

    arguments.within("--start", given.start)
    arguments.positive("--years", given.years)
    built_in = given.model == segments.ALEUTIANS
    source = Path(given.model).expanduser()
    listed = segments.read_segments(given.model, given.start)
    if not built_in and given.csv and given.csv.exists() and given.csv.samefile(source):
        raise InputError(f"--csv {given.csv} would overwrite the segments; choose another name")
    table = segments.probabilities(listed, given.start, given.years)
    wide = table.pivot(index="segment", columns="model", values="probability")
    wide = wide.loc[[s.name for s in listed], [name for name in segments.ORDER if name in wide]]
    title = (
        f"{_ALEUTIANS if built_in else printable(source.name)}\n"
        f"Probability of one event or more from {given.start:g} to {given.start + given.years:g}, "
        "given none since the last"
    )
    figure = given.plot or Path("outputs") / f"{source.stem}-forecast.png"
    try:
        save_forecast(wide, title, figure)
    except InputError as error:
        if given.plot:
            raise
        warn(f"{error}; name another place with --plot")
        figure = None
    options.save_table(given, segments.with_magnitudes(table, listed, given.start, given.years))
    print(f"{title}\n")
    _print_table(listed, wide, given.start, given.start + given.years)
    if built_in:
        print(f"\n{textwrap.fill(_ALEUTIANS_NOTE, 96)}")
    if defaulted := sum(segment.default_scatter for segment in listed):
        usual = segments.DEFAULT_APERIODICITY
        print(f"\nThe aperiodicity is {usual} for the {counted(defaulted, 'segment')} without one.")
    if figure:
        print(f"\nFigure: {printable(figure)}")


def _print_table(
    listed: "list[Segment]", wide: "pd.DataFrame", start_year: float, end_year: float
) -> None:
    has_magnitude = "time_predictable" in wide
    rows = [["segment", "last event", *wide.columns]]
    if has_magnitude:
        rows[0].append("next magnitude")
    has_slip = any(segment.slip_predictable_magnitude(end_year) > 0 for segment in listed)
    if has_slip:
        rows[0].append("slip-predictable")
    for segment, chances in zip(listed, wide.to_numpy(), strict=True):
        shown = (number(p, ".1e" if 0 < p < 0.001 else ".3f") for p in chances)
        rows.append([segment.name, number(segment.last_event_year, "g"), *shown])
        if has_magnitude:
            rows[-1].append(number(segment.next_magnitude, ".1f"))
        if has_slip:
            mags = map(segment.slip_predictable_magnitude, (start_year, end_year))
            rows[-1].append(" to ".join(number(mag, ".2f") for mag in mags))
    print_rows(rows, 1)
    if has_slip:
        ends = f"by {start_year:g}, or by {end_year:g}"
        print(f"\nThe slip-predictable Mw releases all the moment that is stored {ends}.")
