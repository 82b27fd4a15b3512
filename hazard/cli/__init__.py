"""The `hazard` command. A subcommand imports what it needs only once it is chosen."""

import argparse
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from hazard.cli.options import check_endings
from hazard.cli.text import printable
from hazard.errors import HazardWarning, InputError, TrustWarning
from hazard.execution.compilation import keep_compiled_kernels, one_core_to_a_tile

_COMMANDS = (
    *("new", "run", "plan", "sensitivity", "results", "earthquakes", "report", "plot"),
    *("export", "scenario", "models", "forecast", "balance", "locate", "catalog"),
    *("convert", "device", "bench"),
)


def entry() -> int:
    """Run `main` as a process of its own."""
    # Imports make millions of lasting objects; searching them for cycles would take a second.
    gc.set_threshold(1_000_000)
    one_core_to_a_tile()
    if sys.argv[1:2] != ["bench"]:  # which compiles anew, and leaves nothing but its file
        keep_compiled_kernels()
    try:
        return main()
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="hazard", description="Seismic hazard logic trees and their sensitivities."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the release and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        importlib.import_module(f"hazard.cli.{name}").add_to(commands)
    options, rest = parser.parse_known_args(arguments)
    # Overrides may also follow the flags.
    if rest and (any(text.startswith("-") for text in rest) or "arguments" not in options):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    elif rest:
        options.arguments += rest
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a site's name must not fail a finished run
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HazardWarning)
            warnings.showwarning = shown = _Warnings(getattr(options, "warns_last", False))
            try:
                check_endings(options)
                options.command(options)
                sys.stdout.flush()
            finally:
                shown.release()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as error:
        print("interrupted", *getattr(error, "__notes__", ()), sep=". ", file=sys.stderr)
        return 130
    return 0


class _Version(argparse.Action):
    """Unlike argparse's own, it looks the release up only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **more: object) -> None:
        from importlib import metadata

        print(f"slab-hazard {metadata.version('slab-hazard')}")
        parser.exit()


class _Warnings:
    """Print each warning once, without the source line that means nothing to a user."""

    def __init__(self, held: bool) -> None:
        """`held` keeps them for the end, below the results, where they will be read."""
        self._held = held
        self._waiting: dict[str, bool] = {}

    def __call__(self, message: Warning | str, *where: object, **more: object) -> None:
        text = printable(message)
        if text not in self._waiting:
            self._waiting[text] = self._held
            if not self._held or isinstance(message, TrustWarning):
                print(f"warning: {text}", file=sys.stderr)

    def release(self) -> None:
        for text in filter(self._waiting.get, self._waiting):
            print(f"warning: {text}", file=sys.stderr)
