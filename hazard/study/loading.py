"""The first step of composing: a draft from a built-in's name, a file or a URL."""

import os
from copy import deepcopy
from pathlib import Path
from typing import Any

from hazard.errors import InputError, suggest, warn
from hazard.study import groups
from hazard.study.draft import Draft
from hazard.study.job_tables import PREFIX, JobTables
from hazard.study.origins import Origin, Origins
from hazard.study.urls import is_url, read_url
from hazard.study.yaml_file import is_yaml, parse_yaml, read_yaml


def load_study(study: str | os.PathLike[str]) -> Draft:
    """Start from a built-in study, or from a study file, a run's folder or the URL of either."""
    built_in = groups.options("study")
    if isinstance(study, str) and study in built_in:
        if Path(f"{study}.yaml").is_file():
            warn(f"running the built-in study '{study}'; for your own file, type {study}.yaml")
        return Draft(study, groups.built_in_study(study), Origins(Origin(f"study '{study}'")))
    if is_url(study):
        return _from_url(str(study).rstrip("/"))
    path = Path(study).expanduser()
    if path.is_dir():
        path = path / "study.yaml"
    if not path.is_file():
        nearby = [str(file) for file in path.parent.glob("*.y*ml")]
        raise InputError(f"{path}: no such study or file; {suggest(study, built_in + nearby)}")
    values, lines = read_yaml(path)
    del lines[""]  # a section that the file lacks is on no line
    origin = Origin(str(path), path.parent, lines)
    tables = JobTables.of_run(str(path.parent))
    return Draft(_name(path), groups.inherited() | values, Origins(origin), tables)


def _name(path: Path) -> str:
    """Many projects have a study.yaml. Run from outside, each goes by its folder."""
    folder = path.resolve().parent
    own = path.stem == "study" and folder != Path.cwd() and folder.name
    return own or path.stem


def load_section(group: str, given: str | dict[str, Any]) -> Draft:
    """Start from one section: a built-in of `group`, a YAML file or values."""
    if isinstance(given, dict):
        return Draft(group, deepcopy(given), Origins(Origin("")))
    if is_yaml(given):
        values, origin = read_section(Path(given))
        return Draft(group, values, Origins(origin))
    return Draft(group, groups.option(group, given), Origins(Origin("")))


def load_stored(name: str, resolved: str, run: str | None) -> Draft:
    """Start from the text of the study that a store holds."""
    origin = Origin("the stored study")
    values, _ = parse_yaml(resolved, origin.place)
    draft = Draft(name, values, Origins(origin))
    _find_job_tables(draft, run)
    return draft


def read_section(path: Path) -> tuple[dict[str, Any], Origin]:
    """Read a YAML file that holds one section."""
    values, lines = read_yaml(path)
    return values, Origin(str(path), path.parent, lines)


def _from_url(url: str) -> Draft:
    if not is_yaml(url):
        url += "/study.yaml"
    values, _ = parse_yaml(read_url(url), url)
    draft = Draft(Path(url).stem, groups.inherited() | values, Origins(Origin(url)))
    _find_job_tables(draft, url.rpartition("/")[0])
    return draft


def _find_job_tables(draft: Draft, run: str | None) -> None:
    paths = [text for text in draft.texts() if text.value.startswith(PREFIX)]
    if not paths:
        return
    draft.job_tables = JobTables.of_run(run) if run else None
    if not draft.job_tables:
        raise InputError(
            f"the study's tables should be in {run or 'RUN'}/{PREFIX}; "
            "open the run in the folder that 'hazard run' made, or run the job again"
        )
    for text in paths:
        draft.rewrite(text, str(draft.job_tables.home / text.value))
