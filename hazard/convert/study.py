"""From a job to a study that has been checked, and then to its folder or to a run."""

import logging
import shutil
import tempfile
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hazard.convert.findings import Findings
from hazard.convert.job import Job
from hazard.convert.settings import Translation, translate
from hazard.errors import HazardWarning, InputError, warn
from hazard.keys import with_texts
from hazard.schema import listed
from hazard.sources.rupture_table import write_arrays
from hazard.study import groups, limits
from hazard.study.compose import Settings, composed
from hazard.study.draft import Draft
from hazard.study.job_tables import JobTables
from hazard.study.origins import Origin, Origins
from hazard.study.plan import plan_settings
from hazard.study.yaml_file import write_yaml
from hazard.tables.writer import write_columns

log = logging.getLogger(__name__)

LOST = "Not carried over, so the hazard is not the job's:"
WARNED = "May differ from OpenQuake by over 2%:"
NOTED = "Conventions that differ:"


class Converted(NamedTuple):
    """The study's file, what was not carried over, and the conventions that differ."""

    study: Path
    losses: list[str]
    warnings: list[str]
    notes: list[str]


def convert(path: Path, folder: Path, partial: bool = False) -> Converted:
    """Turn an OpenQuake classical job into a study, with its tables of sites and cells.

    Parameters
    ----------
    path
        The job.ini.
    folder
        New or empty.
    partial
        Whether to write the rest, as partial.yaml, if something cannot be carried over.

    Raises
    ------
    InputError
        If the job is wrong, or its hazard would change. Nothing is written then.

    Examples
    --------
    >>> convert(Path("job.ini"), Path("dam")).study.name  # doctest: +SKIP
    'study.yaml'
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: is there already; name a new or empty folder")
    translation, findings = translated(path, partial)
    # The name goes on to the run's folder and its report, where the list would not be seen.
    name = "partial.yaml" if findings.losses else "study.yaml"
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        _write_tables(translation, draft)
        _check(_draft(translation, path, draft))
        text = _heading(findings) + write_yaml(translation.keys)
        (draft / name).write_text(text, encoding="utf-8")
        _move(draft, folder)
    return Converted(folder / name, findings.losses, findings.warnings, findings.notes)


def job_settings(path: Path, overrides: Sequence[str]) -> Settings:
    """Those of a job's study, for a run that keeps its tables. It says what differs."""
    translation, findings = translated(path, partial=None)
    for line in findings.notes:
        log.info("note: %s", line)
    for line in findings.warnings:
        warn(f"{WARNED} {line}")
    tables = JobTables.temporary()
    _write_tables(translation, tables.folder)
    settings = composed(_draft(translation, path, tables.folder), overrides)
    settings.job_tables = tables
    settings.heading = _heading(findings)
    return settings


def translated(path: Path, partial: bool | None) -> tuple[Translation, Findings]:
    """It refuses what is lost, unless `partial`. That is None for a command without the flag."""
    findings = Findings()
    translation = translate(Job(path), findings)
    empty = next((key for key in ("sources", "imts") if not translation.keys[key]), None)
    if empty or (findings.losses and not partial):
        flag = "hazard convert --partial" if partial is None else "--partial"
        mend = f"{flag} writes the rest, and does with each of these as its line says."
        mend = f"Even {flag} would leave no {empty}." if empty else mend
        found = "\n".join(f"  - {line}" for line in findings.losses or findings.notes)
        raise InputError(f"{path}: this cannot be carried over:\n{found}\nNothing written. {mend}")
    sets = translation.keys.get("logic_tree") or {}
    if any(
        key.endswith((".mfd", ".mfd.mmin")) for own in sets.values() for key in listed(own["key"])
    ):
        translation.keys["rules"] = 1  # by which a branch's rate counts from its own mmin
    return translation, findings


def _heading(findings: Findings) -> str:
    comments = ["Converted from an OpenQuake job."]
    titled = {LOST: findings.losses, WARNED: findings.warnings, NOTED: findings.notes}
    for title, lines in titled.items():
        comments += ["", title] * bool(lines)
        comments += [row for line in lines for row in wrapped(line)]
    return "".join(f"# {line}".rstrip() + "\n" for line in comments) + "\n"


def _write_tables(translation: Translation, folder: Path) -> None:
    for file, table in translation.tables.items():
        if file.endswith(".npz"):
            write_arrays(table, folder / file)
        else:
            write_columns(table, folder / file)


def _draft(translation: Translation, job: Path, tables: Path) -> Draft:
    """An error in a source points at the job's own file and ID."""
    origins = Origins(Origin(str(job), tables))
    for name, place in translation.places.items():
        origins.record(f"sources.{name}", Origin(place, tables))
    return Draft(job.stem, groups.inherited() | with_texts(translation.keys, str), origins)


def wrapped(line: str) -> list[str]:
    """A loss or a note as an item of a list."""
    return textwrap.wrap(line, 98, initial_indent="  - ", subsequent_indent="    ")


def _check(draft: Draft) -> None:
    """Plan it as a run would. Its branch sets' names were chosen to suit the store."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HazardWarning)  # the run gives them
            settings = composed(draft, ())
            limits.check_settings(settings)
            limits.check_plan(plan_settings(settings), settings)
    except InputError as error:
        raise InputError(f"the study would not run, so nothing is written: {error}") from None


def _move(draft: Path, folder: Path) -> None:
    """The study goes last, so that it is never there without its tables."""
    entries = sorted(draft.iterdir(), key=lambda entry: entry.suffix == ".yaml")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as near:  # from which a move cannot half fail
            for moved in [shutil.move(entry, near) for entry in entries]:
                Path(moved).replace(folder / Path(moved).name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
