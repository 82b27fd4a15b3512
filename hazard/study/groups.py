"""The config groups in conf/.

Hydra composes the files that have a `defaults` list. It takes a few tenths of a second to start, so
the others are simply read, and a study of the user's own need not wait for it.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

from hazard.errors import InputError, suggest
from hazard.schema import spelt_as
from hazard.study.yaml_file import read_yaml

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, beside it in a checkout.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

SECTION_GROUPS = ("sites", "sources", "gmm", "logic_tree", "compute")
SOURCE_GROUPS = ("catalog", "slab")  # sections of a smoothed source

_HYDRA = threading.RLock()


def options(group: str) -> list[str]:
    """List the names of a group's built-ins.

    Examples
    --------
    >>> "slurm" in options("compute")
    True
    """
    return list(_options(group))


def option(group: str, name: str) -> dict[str, Any]:
    """Give a copy of one built-in section.

    Examples
    --------
    >>> option("gmm", "zhao_2006")
    {'intraslab': 'zhao_2006'}
    """
    name = spelt_as(name, _options(group))
    if name not in _options(group):
        raise InputError(f"there is no built-in {group} '{name}'; {suggest(name, options(group))}")
    values = _read(f"{group}/{name}")
    if "defaults" in values:
        values = _composed(None, f"+{group}={name}").get(group, {})
    return deepcopy(values)


def built_in_study(name: str) -> dict[str, Any]:
    """Give a copy of a built-in study, with the defaults that it inherits."""
    return deepcopy(_composed("config", f"study={name}"))


def inherited() -> dict[str, Any]:
    """Give the defaults that every study inherits: conf/config.yaml without its study.

    Examples
    --------
    >>> inherited()
    {'compute': {'workers': None}}
    """
    own = deepcopy(_read("config"))
    chosen = [entry for entry in own.pop("defaults") if entry != "_self_"]
    names = {group: name for entry in chosen for group, name in entry.items() if group != "study"}
    return {group: option(group, name) for group, name in names.items()} | own


@contextmanager
def own_hydra() -> Iterator[Any]:
    """Start a Hydra on conf/ for a `with` block.

    Hydra is a singleton, and the caller may be a Hydra application itself, or our own sweep.
    """
    from hydra import initialize_config_dir
    from hydra.core.global_hydra import GlobalHydra

    with _HYDRA:
        callers = GlobalHydra.instance().hydra
        GlobalHydra.instance().hydra = None
        try:
            with initialize_config_dir(str(CONF), version_base="1.3"):
                yield GlobalHydra.instance().hydra
        finally:
            GlobalHydra.instance().hydra = callers


@cache
def _options(group: str) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (CONF / group).glob("*.yaml")))


@cache
def _read(name: str) -> dict[str, Any]:
    values, _ = read_yaml(CONF / f"{name}.yaml")
    return values


@cache
def _composed(config: str | None, override: str) -> Any:
    from hydra import compose
    from omegaconf import OmegaConf

    with own_hydra():
        return OmegaConf.to_container(compose(config, [override]))
