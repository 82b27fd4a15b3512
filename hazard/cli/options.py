"""Arguments that several commands share."""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from hazard.cli.text import printable
from hazard.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from hazard.store.sweep import Member

Command = Callable[[argparse.Namespace], None]
Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_SHARED: dict[str, dict[str, Any]] = {
    "--site": {"help": "a name, a number, or --site=lon,lat for the nearest (default: the first)"},
    "--imt": {"help": "PGA, sa1.0, ... (default: the first)"},
    "--return-period": {"type": float, "metavar": "YEARS", "help": "default: 10000"},
    "--probability": {"type": float, "help": "in --years, such as 0.1; replaces --return-period"},
    "--years": {"type": float, "default": 50.0, "help": "the time window (default: 50)"},
    "--quantile": {"type": float, "help": "one of the run's fractiles, in place of the mean"},
    "--csv": {"type": Path, "metavar": "FILE", "help": "save the table: .csv, .tsv or .xlsx"},
    "--plot": {"type": Path, "metavar": "FILE", "help": "save a figure: .png, .svg or .pdf"},
}
DESIGN = ("--imt", "--return-period", "--probability", "--years", "--csv")
_ENDINGS = {
    "html": (".html", ".htm"),
    "json": (".json",),
    "tree": (".yaml", ".yml"),
    "slab": (".yaml", ".yml"),
}


def check_endings(given: argparse.Namespace) -> None:
    """Refuse a name that promises a format which its flag cannot write, before any work."""
    paths = {flag: path for flag, path in vars(given).items() if isinstance(path, Path)}
    if "plot" in paths:
        from hazard.plots.style import check_format

        check_format(paths["plot"])
    for flag in paths.keys() & {"csv", *_ENDINGS}:
        from hazard.tables.writer import TABLE_ENDINGS, check_ending

        check_ending(paths[flag], _ENDINGS.get(flag, TABLE_ENDINGS))


def add_command(
    commands: Commands, name: str, command: Command, summary: str, examples: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog="examples:\n" + "\n".join(f"  {line.strip()}" for line in examples.splitlines()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new flag could break a script that abbreviates an old one
    )
    parser.set_defaults(command=command)
    return parser


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "arguments",
        nargs="*",
        metavar="STUDY, KEY=VALUE",
        help="a built-in study (default: watana), a YAML file, an OpenQuake job.ini or a run's "
        "folder; then overrides",
    )


def study_and_overrides(arguments: list[str]) -> tuple[str, list[str]]:
    """Tell the study from the overrides. It comes first, or as Hydra's `study=NAME`."""
    named = [text for text in arguments if text.startswith("study=")]
    overrides = [text for text in arguments if text not in named]
    first = overrides[0] if overrides else "="
    is_file = first.lower().endswith((".yaml", ".yml", ".ini")) and (
        "=" not in first or Path(first).is_file()
    )
    if is_file or not ("=" in first or first.startswith("~")):
        named.append(overrides.pop(0))
    if len(named) > 1:
        raise InputError(f"give one study, not {' and '.join(named)}")
    return (named[0].removeprefix("study=") if named else "watana"), overrides


def add_shared(parser: argparse.ArgumentParser, *flags: str) -> None:
    for flag in flags:
        parser.add_argument(flag, **_SHARED[flag])


def add_run(parser: argparse.ArgumentParser, *flags: str) -> None:
    """Add the argument RUN, and those of the shared flags that the command takes."""
    parser.add_argument("run", metavar="RUN", help="a folder or URL that 'hazard run' made")
    add_shared(parser, *flags)
    parser.add_argument(
        "--weights",
        action="append",
        metavar="SET=W,W,...",
        help="new weights for a set, without running again; may be repeated",
    )


def dataset(given: argparse.Namespace) -> "xr.Dataset":
    import hazard

    run = hazard.open(given.run)
    _note_newer(given.run)
    return _as_asked(run, given)


def members(given: argparse.Namespace) -> "list[Member]":
    """The runs of a sweep, or the one run."""
    import hazard.accessor  # noqa: F401
    from hazard.store.sweep import Member, is_sweep, open_members

    if not is_sweep(given.run):
        return [Member(0, {}, dataset(given))]
    _note_newer(given.run)
    return [own._replace(dataset=_as_asked(own.dataset, given)) for own in open_members(given.run)]


def _as_asked(run: "xr.Dataset", given: argparse.Namespace) -> "xr.Dataset":
    if getattr(given, "probability", None):
        from hazard.analysis.window import check_years

        check_years(run, given.years)
    if not getattr(given, "weights", None):
        return run
    from hazard.study.overrides import parse

    weights = {
        name: parse(f"{name}={text if text[:1] in '[{' else f'[{text}]'}").value
        for name, text in pairs(given.weights, "mmax=0.2,0.3,0.5").items()
    }
    return run.hazard.reweight(weights)


def _note_newer(run: str) -> None:
    """After an edit, the same command writes NAME-2, and it is easy to go on reading NAME."""
    from hazard.store.folder import newer_run

    if Path(run).is_dir() and (newer := newer_run(Path(run))):
        said = f"note: this is {run}; {newer} is a newer run of the same name"
        print(printable(said), file=sys.stderr)


def return_period(given: argparse.Namespace) -> float:
    from hazard.analysis import motion

    if given.probability is None:
        return motion.DEFAULT_RETURN_PERIOD if given.return_period is None else given.return_period
    if given.return_period is not None:
        raise InputError("give --return-period or --probability, not both")
    return float(motion.return_period_of(given.probability, given.years))


def pairs(arguments: list[str] | None, example: str) -> dict[str, str]:
    for text in arguments or ():
        if "=" not in text:
            raise InputError(f"'{text}' should look like {example}")
    return dict(text.split("=", 1) for text in arguments or ())


def check_tables(outputs: Sequence[Path | None], inputs: Sequence[str | Path | None]) -> None:
    """Refuse, before any work, tables that cannot be written or would replace another file."""
    from hazard.tables.writer import TABLE_ENDINGS, check_ending

    taken = {Path(path).expanduser().resolve() for path in filter(None, inputs)}
    for path in filter(None, outputs):
        check_ending(path, TABLE_ENDINGS)
        if path.resolve() in taken:
            raise InputError(f"{path} is an input or another output; save under another name")
        taken.add(path.resolve())


def save_table(given: argparse.Namespace, table: "pd.DataFrame") -> None:
    from hazard.tables.writer import write_table

    if given.csv:
        write_table(table, given.csv)
