"""`hazard report`: a run as one page."""

import argparse
from pathlib import Path

from hazard.cli import options
from hazard.cli.text import printable


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "report",
        _report,
        "write RUN/report.html, an interactive page that works offline",
        """hazard report outputs/watana
        hazard report outputs/watana --weights mmax=0.6,0.3,0.1 --html low_mmax.html
        hazard report outputs/map --site=-148.5,62.8 --site=-149.9,61.2""",
    )
    options.add_run(parser)
    parser.add_argument(
        "--site",
        action="append",
        default=[],
        help="a name, a number, or --site=lon,lat for the nearest; may be repeated "
        "(default: all, or as many as keep the page small)",
    )
    parser.add_argument("--html", type=Path, metavar="FILE", help="in place of RUN/report.html")


def _report(given: argparse.Namespace) -> None:
    from hazard.report import page
    from hazard.store.folder import REPORT
    from hazard.store.place import Place, as_bad_output
    from hazard.store.reader import folder_of
    from hazard.store.sweep import is_sweep
    from hazard.tables.writer import replacing

    if of_sweep := is_sweep(given.run):
        from hazard.report import sweep

        text = sweep.page(options.members(given), given.site)
    else:
        text = page(options.dataset(given), given.site)
    if given.html:
        with replacing(given.html) as draft:
            draft.write_bytes(text.encode())
        print(printable(f"Wrote {given.html}"))
        return
    folder = Place(given.run) if of_sweep else folder_of(given.run)
    with as_bad_output(folder):
        folder.write({REPORT: text.encode()})
    print(printable(f"Wrote {folder / REPORT}"))
