"""`hazard locate`: hypocentres from P and S picks."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from hazard.cli import options
from hazard.cli.text import counted, number, print_rows, printable
from hazard.errors import InputError

if TYPE_CHECKING:
    from hazard.location.hypocentres import Locations

_TABLES = ("csv", "residuals", "unlocated")
_SHOWN = {
    "lat": ".4f",
    "lon": ".4f",
    "depth_km": ".2f",
    "np": "d",
    "ns": "d",
    "gap": ".0f",
    "d3_km": ".0f",
    "erh_km": ".1f",
    "erz_km": ".1f",
    "rms_s": ".2f",
}
_MOST_ROWS = 30
_DECIMALS = {"lat": 5, "lon": 5, "sigma_s": 6}
_ANGLES = ("az", "dip", "gap")


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "locate",
        _locate,
        "locate earthquakes from P and S picks, and make a catalogue of them",
        """hazard locate picks.csv --stations stations.csv --models models.csv --csv events.csv
        hazard locate picks.xml --stations stations.csv --models shumagin --loss cauchy""",
    )
    parser.set_defaults(warns_last=True)
    add = parser.add_argument
    add("picks", metavar="PICKS", help="QuakeML, or a table of event, station, phase and time")
    add(
        "--stations",
        required=True,
        metavar="FILE",
        help="station, lat, lon; and elevation_m, model, delay_p_s, delay_s_s",
    )
    add(
        "--models",
        metavar="FILE",
        help="model, top_km, vp, gradient, vp_vs; or a built-in model for all stations, such as "
        "alaska_1979 or shumagin (default: the built-in ones that the stations name)",
    )
    add("--model", metavar="NAME", help="one of that file's models, for all stations")
    add(
        "--loss",
        choices=["least_squares", "cauchy"],
        default="least_squares",
        help="cauchy tolerates outliers (default: least_squares)",
    )
    add("--sigma-s", type=float, metavar="S", help="of picks that give none (default: 0.16)")
    options.add_shared(parser, "--csv")
    add("--residuals", type=Path, metavar="FILE", help="save a table of the picks")
    add("--unlocated", type=Path, metavar="FILE", help="save the other events, with the reasons")
    add("--plot", type=Path, metavar="FILE", help="save a map and a cross-section")
    add("--azimuth", type=float, metavar="DEG", help="of the section (default: down the dip)")
    add("--wadati", type=Path, metavar="FILE", help="give Vp/Vs, and save its diagram")


def _locate(given: argparse.Namespace) -> None:
    _check(given)
    from hazard.location import locate
    from hazard.location.picks import SIGMA_S
    from hazard.location.speed_ratio import fit_ratio

    sigma_s = SIGMA_S if given.sigma_s is None else given.sigma_s
    inputs = given.picks, given.stations, given.models
    found = locate(*inputs, model=given.model, loss=given.loss, sigma_s=sigma_s)
    ratio = given.wadati and fit_ratio(found.picks[found.picks["left_out"] == ""])
    _save_tables(given, found)
    _print(found, given.loss)
    if ratio:
        from hazard.plots.location import save_wadati

        save_wadati(ratio, given.wadati)
        pairs = counted(len(ratio.pairs), "pair")
        print(f"\nVp/Vs {ratio.vp_vs:.3f} +/- {ratio.vp_vs_error:.3f}, from {pairs} of P and S")
    if given.plot and len(found.events):
        from hazard.plots.location import save_locations

        save_locations(found, given.plot, given.azimuth)


def _check(given: argparse.Namespace) -> None:
    from hazard.tables.writer import TABLE_ENDINGS, check_ending

    inputs = filter(None, [given.picks, given.stations, given.models])
    taken = {Path(name).expanduser().resolve(): "an input" for name in inputs}
    for flag in (*_TABLES, "plot", "wadati"):
        if path := getattr(given, flag):
            if (other := taken.setdefault(path.resolve(), f"--{flag}")) != f"--{flag}":
                raise InputError(f"--{flag} {path} would overwrite {other}; choose another name")
            if flag in _TABLES:
                check_ending(path, TABLE_ENDINGS)
    if given.wadati:
        from hazard.plots.style import check_format

        check_format(given.wadati)
    if given.azimuth is not None and not abs(given.azimuth) <= 360:
        raise InputError(f"--azimuth {given.azimuth:g}: give degrees from 0 to 360")


def _save_tables(given: argparse.Namespace, found: "Locations") -> None:
    import numpy as np

    from hazard.tables.writer import write_table

    for flag, table in zip(_TABLES, [found.events, found.picks, found.unlocated], strict=True):
        if path := getattr(given, flag):
            usual = {name: 1 if name.startswith(_ANGLES) else 4 for name in table if name != "time"}
            table = table.round(usual | _DECIMALS)
            if "time" in table:
                table["time"] = np.datetime_as_string(table["time"].to_numpy(), "ms", "UTC")
            write_table(table, path)


def _print(found: "Locations", loss: str) -> None:
    events = found.events
    total = counted(len(events) + len(found.unlocated), "event")
    how = "a Cauchy loss" if loss == "cauchy" else "least squares"
    print(f"{len(events):,} of {total} located, by {how}")
    if len(events):
        rows = [["event", "time (UTC)", *_SHOWN, "quality"]]
        for event in events.head(_MOST_ROWS).to_dict("records"):
            time = event["time"].round("10ms").isoformat(" ", "milliseconds")[:-1]
            figures = (number(event[name], style) for name, style in _SHOWN.items())
            rows.append([event["event"], time, *figures, event["quality"]])
        print()
        print_rows(rows, 2)
        if len(events) > _MOST_ROWS:
            print(f"  and {len(events) - _MOST_ROWS:,} more, which --csv saves")
        print("\nERH and ERZ are 1.87 standard errors. They and the quality ignore the RMS.")
        _print_notes(found)
    if len(found.unlocated):
        print("\nNot located, and so not in the catalogue:")
        print_rows([["event", "why"], *found.unlocated.to_numpy()], 2, "which --unlocated saves")


def _print_notes(found: "Locations") -> None:
    from hazard.location.columns import some

    notes = found.events.set_index("event")["note"].str.split("; ").explode()
    for note in filter(None, notes.unique()):
        print(printable(f"{note[0].upper()}{note[1:]}: {some(notes.index[notes == note])}"))
