"""The commands that say what matters: `tornado`, `sobol`, `dominant` and `derivatives`."""

import argparse
from typing import TYPE_CHECKING

from hazard.cli import options
from hazard.cli.text import counted, number, print_rows, printable, subject
from hazard.imt import units

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "tornado",
        _tornado,
        "show which branch sets move the design ground motion most",
        """hazard tornado outputs/watana --imt sa1.0 --return-period 2475
        hazard tornado outputs/watana --kind one-at-a-time --base mmax=7.8 --plot memo.png
        hazard tornado outputs/watana --weights gmm=0.6,0.2,0.2
        hazard tornado outputs/sweep --base sites.vs30=800""",
    )
    options.add_run(parser, "--site", *options.DESIGN, "--plot")
    add_kind(parser)
    parser = options.add_command(
        commands,
        "sobol",
        _sobol,
        "share the variance of the design ground motion among the branch sets",
        "hazard sobol outputs/watana --plot sobol.png",
    )
    options.add_run(parser, "--site", *options.DESIGN, "--plot")
    parser = options.add_command(
        commands,
        "dominant",
        _dominant,
        "map which branch set explains the most variance at each site",
        "hazard dominant outputs/watana --csv dominant.csv --plot dominant.png",
    )
    options.add_run(parser, *options.DESIGN, "--plot")
    parser = options.add_command(
        commands,
        "derivatives",
        _derivatives,
        "differentiate the design ground motion by each parameter",
        "hazard derivatives outputs/watana --imt sa1.0",
    )
    options.add_run(parser, "--site", *options.DESIGN)


def add_kind(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kind",
        choices=["conditional", "one-at-a-time"],
        help="the other sets stay at their weights (default), or at a base branch; "
        "a sweep's default is one-at-a-time, around its first run",
    )
    parser.add_argument(
        "--base",
        action="append",
        metavar="SET=BRANCH",
        help="a base branch other than the study's own; may be repeated",
    )


def tornado(given: argparse.Namespace) -> "pd.DataFrame":
    """Compute the tornado. Like `sobol` and `dominant`, save the figure if it is asked for."""
    from hazard.store.sweep import join

    years = options.return_period(given)
    base = options.pairs(given.base, "mmax=7.8")
    members = options.members(given)
    run = members[0].dataset
    if len(members) > 1:
        run = join([own._replace(dataset=own.dataset[["mean_rate"]]) for own in members])
    table = run.hazard.tornado(given.site, given.imt, years, kind=given.kind, base=base)
    if given.plot:
        from hazard.plots.tornado import save_tornado

        save_tornado(table, given.plot)
    return table


def _tornado(given: argparse.Namespace) -> None:
    from hazard.analysis.tornado import without_units

    table = tornado(given)
    about = table.attrs
    asked = {key: about[key] for key in ("site", "imt", "return_period", "kind")}
    asked |= {"method": about["method"]} if about["swept"] else {}
    options.save_table(given, table.assign(**asked))
    table = without_units(table)
    title = subject(about["imt"], about["return_period"], about["site"])
    print(f"{title}: {number(table['reference'][0])} {about['units']}")
    print(f"{printable(about['method'])}\n")
    sampled = "lower" in table
    rows = [["set", "branch", "weight", f"motion ({about['units']})", "change"]]
    if sampled:
        rows[0].append("95% interval")
    for row, repeated in zip(table.itertuples(), table["branch_set"].duplicated(), strict=True):
        numbers = f"{row.weight:.3g}", number(row.motion), number(row.change, "+.1%")
        rows.append(["" if repeated else row.branch_set, row.branch, *numbers])
        if sampled:
            rows[-1].append(f"{number(row.lower)} to {number(row.upper)}")
    if about["swept"]:  # runs have no weights
        rows = [["key", "value", *rows[0][3:]], *(row[:2] + row[3:] for row in rows[1:])]
    print_rows(rows, 2)


def sobol(given: argparse.Namespace) -> "pd.DataFrame":
    from hazard.analysis import answers

    years = options.return_period(given)
    table = answers.sobol_table(options.dataset(given), given.site, given.imt, years)
    if given.plot:
        from hazard.plots.variance import save_indices

        save_indices(table, given.plot)
    return table


def _sobol(given: argparse.Namespace) -> None:
    table = sobol(given)
    options.save_table(given, table)
    orders = [name for name in ("first_order", "total") if name in table]
    title = printable(table.attrs["title"])
    sampled = "first_order_lower" in table
    print(f"{title}\n({'estimates, with 95% intervals' if sampled else 'exact'})\n")
    header = [
        "set",
        *(
            name.split("_")[-1] if name not in orders else name.replace("_", " ")
            for name in table.columns[1:]
        ),
    ]
    rows = [[name, *(number(x, ".3f") for x in indices)] for name, *indices in table.values]
    print_rows([header, *rows], 1)
    if "total" not in orders:
        print("\nTotal indices need a paired design: run the study with sampling.paired=true.")


def dominant(given: argparse.Namespace) -> "xr.Dataset":
    from hazard.analysis import answers

    indices = answers.dominant_sets(options.dataset(given), given.imt, options.return_period(given))
    if given.plot:
        from hazard.plots.maps import save_dominant_map

        save_dominant_map(indices, given.plot)
    return indices


def _dominant(given: argparse.Namespace) -> None:
    indices = dominant(given)
    table = indices["dominant_set"].to_dataframe()[["site_name", "lon", "lat", "dominant_set"]]
    shares = indices["first_order"].transpose("site", "branch_set").to_pandas()
    options.save_table(given, table.join(shares.add_prefix("first_order_")))
    print(f"{indices.attrs['title']}\n")
    wins = table["dominant_set"].value_counts()
    print_rows(
        [["set", "at"], *([name or "n/a", counted(n, "site")] for name, n in wins.items())], 1
    )


def _derivatives(given: argparse.Namespace) -> None:
    from hazard.analysis.motion import column
    from hazard.calculators.derivatives import derivatives

    years = options.return_period(given)
    table = derivatives(options.dataset(given), given.site, given.imt, years)
    options.save_table(given, table)
    about = table.attrs
    imt = about["imt"]
    unit = units(about["imt"])
    print(f"{subject(imt, years, about['site'])}: {number(about[column('motion', imt)])} {unit}\n")
    columns = ["source", "parameter", "per", column("derivative", imt), "relative"]
    rows = [
        [source, parameter, per, f"{derivative:+.3g}", f"{100 * relative:+.3g}%"]
        for source, parameter, per, derivative, relative in table[columns].values
    ]
    print_rows([["source", "parameter", "per", f"change ({unit})", "change"], *rows], 3)
