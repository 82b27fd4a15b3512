"""The arguments of `hazard catalog ...`. The work is in `catalog_commands`."""

import argparse
from pathlib import Path

from hazard.cli import options

_EXAMPLES = """examples:
  hazard catalog download --start 2004 --lon -158 -144 --lat 58 65 --csv query.csv
  hazard catalog info query.csv
  hazard catalog info local.csv columns.mag=Size depth_unit=m date_order=dmy
  hazard catalog prepare iscgem.csv query.csv min_depth_km=40 --csv mainshocks.csv
  hazard catalog recurrence query.csv 'completeness=[{mag:4}]' --plot fit.png"""


def add_to(commands: options.Commands) -> None:
    summary = "from raw catalogues to rates and slab planes"
    parent = commands.add_parser(
        "catalog",
        help=summary,
        description=f"Steps {summary}.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    steps = parent.add_subparsers(title="steps", metavar="STEP", required=True)

    def step(
        name: str, summary: str, examples: str, *flags: str, files: bool = True
    ) -> argparse.ArgumentParser:
        def command(given: argparse.Namespace) -> None:
            from hazard.cli import catalog_commands

            getattr(catalog_commands, name)(given)

        parser = options.add_command(steps, name, command, summary, examples)
        if files:
            parser.add_argument(
                "arguments",
                nargs="+",
                metavar="FILE, KEY=VALUE",
                help="catalogues by falling priority, or a catalog section by name or as YAML; "
                "then keys of a study's catalog section",
            )
        options.add_shared(parser, *flags)
        return parser

    parser = step(
        "download",
        "fetch events from ComCat or another FDSN service",
        "hazard catalog download --start 2004 --lon -158 -144 --lat 58 65 --csv query.csv",
        files=False,
    )
    parser.add_argument("--start", required=True, help="a year or a date")
    parser.add_argument("--end", help="default: today")
    parser.add_argument("--lon", nargs=2, type=float, default=(-180, 180), metavar=("WEST", "EAST"))
    parser.add_argument("--lat", nargs=2, type=float, default=(-90, 90), metavar=("SOUTH", "NORTH"))
    parser.add_argument("--min-mag", type=float)
    parser.add_argument("--max-mag", type=float)
    parser.add_argument("--url", help="a service, ending in /fdsnws/event/1 (default: ComCat)")
    parser.add_argument("--limit", type=int, help="the most that it gives at once (default: 20000)")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="default: ~/.cache/slab-hazard")
    parser.add_argument("--refresh", action="store_true", help="do not reuse cached replies")
    parser.add_argument("--csv", type=Path, required=True, metavar="FILE", help="save the events")

    step(
        "info",
        "say what each file holds, and which column became what",
        """hazard catalog info bulletin.isf
        hazard catalog info local.csv columns.mag=Size depth_unit=m utc_offset_hours=-5""",
    )
    step(
        "prepare",
        "merge, convert to Mw, select and decluster",
        "hazard catalog prepare iscgem.csv query.csv decluster=gruenthal --csv main.csv",
        "--csv",
    )
    parser = step(
        "recurrence",
        "estimate the rate and the b-value by Weichert's method, and Aki's b",
        "hazard catalog recurrence alaska.csv completeness=fugro_2014 min_depth_km=40\n"
        "hazard catalog recurrence query.csv 'completeness=[{mag:4}]' --tree b.yaml --plot fit.png",
        "--csv",
        "--plot",
    )
    parser.add_argument("--mmax", type=float, default=10.0, help="where the bins end (default: 10)")
    parser.add_argument("--mmin", type=float, default=5.0, help="of the quoted rate (default: 5)")
    parser.add_argument("--tree", type=Path, metavar="FILE", help="save its errors as branch sets")
    parser.add_argument("--source", default="slab", help="that the sets are for (default: slab)")

    parser = step(
        "planes",
        "fit slab planes to hypocentres",
        """hazard catalog planes hypocentres.csv --fit watana --slab slab.yaml --plot sections.png
        hazard catalog planes query.csv --outline="-152,63 -148,65 -147,62" --depths 50 90""",
        "--csv",
        "--plot",
    )
    parser.add_argument("--fit", help="'watana', or a YAML file that lists the planes")
    parser.add_argument(
        "--outline", metavar='"LON,LAT ..."', help="of one plane, in place of --fit"
    )
    parser.add_argument("--depths", nargs=2, type=float, metavar=("TOP", "BOTTOM"), help="its km")
    parser.add_argument("--site", nargs=2, type=float, metavar=("LON", "LAT"), help="add distances")
    parser.add_argument("--slab", type=Path, metavar="FILE", help="save a slab for a study")

    parser = step(
        "mmax",
        "list the largest events by region and depth",
        "hazard catalog mmax iscgem.csv --depths 40 100 400 --count 3 --reference",
        "--csv",
    )
    parser.add_argument("--regions", type=Path, metavar="FILE", help="YAML: names and outlines")
    parser.add_argument("--depths", nargs="+", type=float, default=(0, 100, 400, 800), metavar="KM")
    parser.add_argument("--count", type=int, default=1, help="events to list from each band")
    parser.add_argument("--reference", action="store_true", help="add the Fugro memo's Table 5-2")

    parser = step(
        "plot",
        "draw epicentres, and magnitude against time and against depth",
        "hazard catalog plot query.csv 'completeness=[{mag:4}]' --folder figures",
    )
    parser.add_argument("--folder", type=Path, default=Path(), help="default: the current one")

    parser = step(
        "grid",
        "give the cells of a study's source, with their rates and depths",
        "hazard catalog grid catalog=comcat --csv cells.csv --plot rates.png",
        "--csv",
        "--plot",
        files=False,
    )
    options.add_study(parser)
    parser.add_argument("--source", help="default: the first")

    parser = step(
        "avalues",
        "save a gridded or smoothed source as grids of 10^a, in the USGS's convention",
        """hazard catalog avalues fugro_2014 --folder grids
        hazard catalog avalues study.yaml --source slab --by smoothing mmax --folder grids""",
        files=False,
    )
    options.add_study(parser)
    parser.add_argument("--source", help="default: the only gridded or smoothed one")
    parser.add_argument(
        "--by",
        nargs="*",
        metavar="SET",
        help="a grid for each combination of these sets' branches "
        "(default: those that change the source, but not through its mfd)",
    )
    parser.add_argument("--folder", type=Path, required=True, help="for the tables and their YAML")

    parser = step(
        "forecast",
        "forecast each source's next mainshock, by Papadimitriou's method",
        "hazard catalog forecast iscgem.csv max_depth_km=70 'completeness=[{mag:7}]' "
        "--sources sources.csv --start 1993 --years 10",
        "--csv",
        "--plot",
    )
    parser.add_argument(
        "--sources",
        type=Path,
        required=True,
        metavar="FILE",
        help="their outlines: a table of source, lon and lat, YAML, or a GIS file",
    )
    parser.add_argument("--start", type=float, required=True, metavar="YEAR", help="of the window")
    parser.add_argument("--years", type=float, required=True, metavar="N", help="its length")
    parser.add_argument("--mmin", type=float, default=7.5, help="of a mainshock (default: 7.5)")
    parser.add_argument("--b", type=float, help="for Molnar's moment rates (default: fitted)")
    parser.add_argument(
        "--moment-rates",
        type=Path,
        metavar="FILE",
        help="in place of Molnar's: a table of source and moment_rate_dyn_cm_yr",
    )
    parser.add_argument(
        "--summed", action="store_true", help="size a mainshock by its cluster's summed moment"
    )
    parser.add_argument("--mainshocks", type=Path, metavar="FILE", help="save them as a table")
