"""`hazard scenario`."""

import argparse

from hazard.cli import options
from hazard.cli.text import number, print_rows, printable


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "scenario",
        _scenario,
        "give deterministic spectra for an earthquake on a slab, a zone or a fault",
        """hazard scenario --mag 7.8 --plot scenario.png
        hazard scenario watana sources.slab.shift_sigma=2 sites.vs30=1080 --csv scenario.csv
        hazard scenario nenana --source minto""",
    )
    options.add_study(parser)
    parser.add_argument("--mag", type=float, help="default: the source's largest")
    parser.add_argument("--source", help="needed if the study has several")
    parser.add_argument("--imt", nargs="+", help="default: the usual periods that the models have")
    options.add_shared(parser, "--site", "--csv", "--plot")


def _scenario(given: argparse.Namespace) -> None:
    from hazard.calculators.scenario import scenario

    study, overrides = options.study_and_overrides(given.arguments)
    table = scenario(
        study, overrides, mag=given.mag, source=given.source, site=given.site, imts=given.imt
    )
    about = table.attrs
    models = list(table["model"].unique())
    title = (
        f"M{about['mag']:.3g} on {about['source']} at {about['site']}, Vs30 {about['vs30']:g} m/s"
    )
    using = models[0] if len(models) == 1 else f"weighted mean of {', '.join(models[:-1])}"
    if given.plot:
        from hazard.plots.scenario import save_scenario

        save_scenario(table, f"{title}; {using}", given.plot)
    options.save_table(given, table)
    print(printable(f"{title}; {using}"))
    if held := about["held"]:
        print(printable(f"With {', '.join(f'{name} {label}' for name, label in held.items())}."))
    print(
        f"The rupture is {about['area_km2']:,.0f} km2. At its nearest it is {about['rrup']:.1f} km "
        f"away, and its top is {about['ztor']:.1f} km deep."
    )
    for model, by_imt in about["elsewhere"].items():
        imt, place = next(iter(by_imt.items()))
        print(
            printable(f"{model} gives more elsewhere, which is taken. For {imt}, ")
            + "rrup is {rrup:.1f} km, rjb {rjb:.1f} and the top {ztor:.1f}.".format(**place)
        )
    print()
    cases = about["rhypo"]
    rows = [[case, f"{km:.1f}", f"{about['hypo_depth'][case]:.1f}"] for case, km in cases.items()]
    print_rows([["hypocentre", "distance (km)", "depth (km)"], *rows], 1)
    print("\nMedian / 84th percentile")
    rows = [
        [f"{imt} ({own['units'].iloc[0]})"]
        + [f"{number(row.median)} / {number(row.p84)}" for row in own.itertuples()]
        for imt, own in table[table["model"] == models[-1]].groupby("imt", sort=False)
    ]
    print_rows([["measure", *cases], *rows], 1)
