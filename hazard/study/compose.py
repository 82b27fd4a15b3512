"""From conf/, a study file and overrides to settings.

Data flows one way. A draft of plain values is loaded, and edited in place by a step at a time:
names are expanded, overrides applied, references resolved, words respelt, paths anchored and
GIS features read. Only then is it checked, and what has been checked is never edited again.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hazard.schema import S
from hazard.study import loading, overriding
from hazard.study.anchoring import anchor_paths
from hazard.study.draft import Draft
from hazard.study.interpolation import interpolate
from hazard.study.mapped.expanding import expand_features
from hazard.study.named_sections import expand_names
from hazard.study.overrides import parse
from hazard.study.references import follow_branches
from hazard.study.settings import Settings
from hazard.study.spelling import respell
from hazard.study.trust import warn_of_outside_use
from hazard.tables import Inputs


def compose(study: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Settings:
    """Compose a study's settings.

    Parameters
    ----------
    study
        A built-in's name, a YAML file, a run's folder, or the URL of a file or a folder.
    overrides
        `KEY=VALUE` and `~KEY`, as on the command line.

    Raises
    ------
    InputError
        If a file or an override cannot be read. Keys and values are left to `Settings.checked`.

    Examples
    --------
    >>> compose("nenana", ["sites.vs30=400"]).values["sites"]["vs30"]
    400
    """
    return composed(loading.load_study(study), overrides)


def composed(draft: Draft, overrides: Sequence[str]) -> Settings:
    """Take a study that has been loaded through the other steps of `compose`."""
    parsed = [parse(text) for text in ([overrides] if isinstance(overrides, str) else overrides)]
    expand_names(draft)
    overriding.override_study(draft, parsed)
    warn_of_outside_use(draft)
    follow_branches(draft)
    interpolate(draft)
    respell(draft)
    anchor_paths(draft)
    inputs = Inputs()
    blocks = expand_features(draft, inputs)
    return replace(_finished(draft), blocks=blocks, sha256=inputs.sha256)


def section(kind: type[S], group: str, given: str | dict[str, Any], overrides: Sequence[str]) -> S:
    """Compose and check one section on its own.

    Parameters
    ----------
    kind
        What to check it as.
    group
        Its folder in conf/. Overrides may start with this name.
    given
        A built-in's name, a YAML file, or values.
    overrides
        As for `compose`.

    Examples
    --------
    >>> from hazard.study.compute import Compute
    >>> section(Compute, "compute", "slurm", ["compute.cores=8"]).cores
    8
    """
    draft = loading.load_section(group, given)
    for override in map(parse, overrides):
        overriding.apply(draft, replace(override, key=override.key.removeprefix(f"{group}.")))
    interpolate(draft)
    anchor_paths(draft)
    return _finished(draft).checked(kind)


def stored(name: str, resolved: str, run: str | None = None) -> Settings:
    """Give the settings that a store was made from.

    Parameters
    ----------
    name, resolved
        The store's attributes `name` and `study`.
    run
        Its folder, which has the tables if it was an OpenQuake job.

    Examples
    --------
    >>> stored("dam", "imts: [PGA]").values
    {'imts': ['PGA']}
    """
    draft = loading.load_stored(name, resolved, run)
    interpolate(draft)  # which takes the backslash from an escaped `${`
    # A run writes the key out wherever it changes a result, and the first release had none.
    draft.values["rules"] = draft.values.get("rules") or 1
    return _finished(draft)


def _finished(draft: Draft) -> Settings:
    return Settings(draft.name, draft.values, draft.origins, draft.job_tables)
