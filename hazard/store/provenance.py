"""What a store was made from, and how a study differs from that."""

from collections.abc import Mapping
from importlib import metadata
from typing import Any

from hazard.gmm import GroundMotionModel
from hazard.gmm.openquake.model import OpenQuakeModel
from hazard.keys import leaves
from hazard.study.plan import Plan
from hazard.study.yaml_file import parse_yaml

_PACKAGES = ("slab-hazard", "jax", "jaxlib", "numpy", "scipy", "zarr", "dask", "hydra-core")
_NO_EFFECT = ("compute", "report", "output", "overwrite", "title", "notes")
_MOST_NAMED = 6


def models_of(plan: Plan) -> list[GroundMotionModel]:
    gmms = dict.fromkeys(gmm for source in plan.sources for gmm in source.gmms)
    return list(dict.fromkeys(own for gmm in gmms for own in gmm.model.real_models))


def components(plan: Plan) -> dict[str, str]:
    """The horizontal component of each model, by its name."""
    return {model.name: model.component for model in models_of(plan)}


def provenance(plan: Plan) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in _PACKAGES}
    for model in models_of(plan):
        if isinstance(model, OpenQuakeModel):
            versions["openquake"] = model.version
    return {
        "name": plan.name,
        "study": plan.resolved,
        "input_sha256": plan.sha256,
        **({"window": plan.window} if plan.window else {}),
        "versions": versions,
    }


def decisive(resolved: str) -> dict[str, Any]:
    """The settings that decide the numbers, by dotted key."""
    values, _ = parse_yaml(resolved, "the stored study")
    if values.get("rules") == 1:  # as a stored study without the key has
        del values["rules"]
    found = leaves({key: value for key, value in values.items() if key not in _NO_EFFECT})
    return {key: value for key, value in found if not key.endswith(".off_slab")}


def differences(then: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """Why tiles of these two provenances must not be mixed; empty if they may be."""
    old = decisive(then["study"])
    new = decisive(now["study"])

    def shown(settings: dict[str, Any], key: str) -> str:
        return "unset" if settings.get(key) is None else f"{settings[key]!r:.80}"

    if new.get("rules") and not old.get("rules"):
        return "it has the first release's results, which have since moved; rules=1 gives them"
    found = [
        f"{key} was {shown(old, key)} and is {shown(new, key)}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    hashes = then["input_sha256"]
    for path, digest in now["input_sha256"].items():
        # A file under a new path is known by its content: built-in ones move with the package.
        if digest != hashes[path] if path in hashes else not (found or digest in hashes.values()):
            found.append(f"the file {path} has changed")
    # Another NumPy or SciPy may draw other samples from the same seed.
    samplers = ["numpy", "scipy"] if "sampling.samples" in new else []
    for name in ["slab-hazard", *samplers, *now["versions"].keys() & {"openquake"}]:
        if then["versions"].get(name) != now["versions"][name]:
            found.append(f"{name} was {then['versions'].get(name)} and is {now['versions'][name]}")
    more = [f"and {len(found) - _MOST_NAMED:,} more"] if len(found) > _MOST_NAMED else []
    return "; ".join(found[:_MOST_NAMED] + more)
