"""The commands that say which earthquakes make the hazard: `controlling` and `conditional`."""

import argparse
import math

from hazard.cli import options
from hazard.cli.text import number, print_rows, printable, subject
from hazard.imt import units

_MOST_SOURCES = 8


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "controlling",
        _controlling,
        "disaggregate by source: shares, and mean and modal earthquakes",
        """hazard controlling outputs/dam --csv earthquakes.csv
        hazard controlling outputs/dam --imt pga sa1.0 --return-period 2475 10000""",
    )
    options.add_run(parser, "--site", "--csv")
    parser.add_argument("--imt", nargs="+", action="extend", help="default: all the run's")
    parser.add_argument(
        "--return-period",
        nargs="+",
        action="extend",
        type=float,
        metavar="YEARS",
        help="default: the study's",
    )
    parser = options.add_command(
        commands,
        "conditional",
        _conditional,
        "give the conditional spectrum, mean and sigma",
        """hazard conditional outputs/dam --imt sa0.2 --return-period 2475 --plot conditional.png
        hazard conditional outputs/dam --imt sa1.0 --on exceedance --csv conditional.csv""",
    )
    options.add_run(parser, "--site", *options.DESIGN, "--plot")
    parser.add_argument("--level", type=float, help="in g; replaces --return-period")
    parser.add_argument(
        "--on",
        choices=("occurrence", "exceedance"),
        default="occurrence",
        help="of that motion, by which ruptures are weighed (default: occurrence)",
    )


def _controlling(given: argparse.Namespace) -> None:
    from hazard.calculators.controlling import controlling_earthquakes

    table = controlling_earthquakes(
        options.dataset(given), given.site, given.imt, given.return_period
    )
    options.save_table(given, table)
    print(
        "Distances are to the rupture, in km. A modal bin is 0.2 by 20 km by 1, from these edges."
    )
    header = ["source", "share", "mean M", "R", "epsilon", "modal M", "R", "epsilon"]
    styles = ".1%", ".2f", ".0f", ".2f", ".1f", ".0f", ".0f"
    for (imt, years), own in table.groupby(["imt", "return_period"], sort=False):
        level = number(own["level"].iloc[0])
        print(f"\n{subject(imt, years, own['site'].iloc[0])}: {level} {units(imt)}")
        found = own.loc[own["share"] > 0, "source":].values
        rows = [
            [name, *map(number, values, styles)] for name, *values in found[: _MOST_SOURCES + 1]
        ]
        print_rows([header, *rows], 1)
        if len(rest := found[_MOST_SOURCES + 1 :]):
            print(f"  and {len(rest):,} more with {rest[:, 1].sum():.1%}, which --csv saves")


def _conditional(given: argparse.Namespace) -> None:
    from hazard.calculators.conditional import conditional_spectrum

    asked = given.return_period is not None or given.probability is not None
    years = options.return_period(given) if asked else None
    table = conditional_spectrum(
        options.dataset(given), given.site, given.imt, years, level=given.level, on=given.on
    )
    about = table.attrs
    years = about["return_period"]
    title = (
        f"Spectrum at {about['site']}, given the {about['on']} of {about['imt']} = "
        f"{about['level']:.3g} g{'' if math.isnan(years) else f' ({years:,.0f} years)'}"
    )
    if given.plot:
        from hazard.plots.conditional import save_conditional

        save_conditional(table, title, given.plot)
    options.save_table(given, table)
    print(printable(title))
    columns = zip(table["imt"], table["median_g"], table["sigma"], about["uniform_g"], strict=True)
    rows = [
        [imt, number(g), number(sigma, ".3f"), number(uniform)]
        for imt, g, sigma, uniform in columns
    ]
    print_rows([["measure", "median (g)", "sigma (ln)", "uniform hazard (g)"], *rows], 1)
