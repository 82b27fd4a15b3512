"""A run as one page that works offline. docs/report.md describes it for users."""

import base64
import hashlib
import html
import json
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import resources
from string import Template
from typing import Any

import numpy as np
import xarray as xr

from hazard.analysis import overview, selection
from hazard.analysis.motion import design_motion
from hazard.errors import HazardWarning, InputError
from hazard.imt import period_s, units
from hazard.report import earthquakes, maps, models, sites, sources, tree
from hazard.store.reader import settings_of
from hazard.study.plan import Plan, plan_settings
from hazard.study.yaml_file import parse_yaml

_SCRIPTS = (
    *("numbers", "draw", "charts", "spectra", "earthquakes", "sensitivity", "tree"),
    *("maps", "sources", "source_table", "tables", "controls", "main"),
)
_MOST_STUDY_CHARACTERS = 100_000


def page(dataset: xr.Dataset, chosen: Sequence[str] = (), plan: Plan | None = None) -> str:
    """The HTML, with the curves of the `chosen` sites, or else of as many as keep it small.

    The sources' ruptures come from the run's `plan`, or without it from the study's input files.
    """
    dataset = selection.as_dataset(dataset)
    study, _ = parse_yaml(dataset.attrs["study"], "the stored study")
    with warnings.catch_warnings():
        # The run has given its warnings, and the page says itself what is off a curve.
        warnings.simplefilter("ignore", HazardWarning)
        content = _content(dataset, study, chosen, plan)
    script = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    style = _asset("style.css")
    return Template(_asset("page.html")).substitute(
        title=html.escape(study.get("title") or dataset.attrs["name"]),
        notes=_paragraphs(study.get("notes") or ""),
        warnings=_warnings(dataset.attrs.get("warnings", [])),
        # Without "<", no name can end the element that holds it.
        content=json.dumps(content, default=_packed, allow_nan=False).replace("<", "\\u003c"),
        script=script,
        style=style,
        script_hash=_digest(script),
        style_hash=_digest(style),
    )


def _paragraphs(text: str) -> str:
    return "".join(f"<p>{html.escape(own)}</p>" for own in text.split("\n\n") if own.strip())


def _warnings(messages: Sequence[str]) -> str:
    """In the page itself, so that they are there even where no script runs."""
    if not messages:
        return ""
    items = "".join(f"<li>{html.escape(_sentence(message))}</li>" for message in messages)
    title = (
        "The run gave a warning" if len(messages) == 1 else f"The run gave {len(messages)} warnings"
    )
    return f'<div id="warnings" class="notice"><strong>{title}</strong><ul>{items}</ul></div>'


def _sentence(message: str) -> str:
    """A warning is written to follow "warning: ". A key or a model at its head keeps its case."""
    if re.match("(the|an?|no|source|some|sources) ", message):
        message = message[0].upper() + message[1:]
    return message if message.endswith((".", "?")) else f"{message}."


def _content(
    dataset: xr.Dataset, study: dict[str, Any], chosen: Sequence[str], plan: Plan | None
) -> dict[str, object]:
    about = dataset.attrs
    asked = [int(selection.at_site(dataset, site)["site"]) for site in chosen]
    motion = _design_motions(dataset)
    shown, note = sites.content(dataset, study, asked, motion)
    changed = ""
    try:
        plan = plan or _planned_again(dataset)
    except InputError as error:
        changed = f"the study's input is no longer as it was: {error}"
    no_earthquakes = earthquakes.add(shown, dataset, plan, bool(asked)) if plan else changed
    live = any("addends" in site for site in shown)
    return {
        "levels": dataset["level"].values.tolist(),
        "imts": [
            {"name": imt, "units": units(imt), "period": period_s(imt)}
            for imt in dataset["imt"].values.tolist()
        ],
        "quantiles": dataset["quantile"].values.tolist(),
        "returnPeriods": about["return_periods"],
        "window": about.get("window"),
        "siteCount": dataset.sizes["site"],
        "sites": shown,
        "sitesNote": note,
        "changedInput": changed,
        "noEarthquakes": no_earthquakes,
        "componentNote": models.component_note(about, plan),
        "models": models.by_region(study),
        "tree": tree.content(dataset, study, live),
        "map": maps.of_sites(motion) if dataset.sizes["site"] > overview.FEW_SITES else None,
        "sources": sources.content(dataset, study, shown, plan),
        "provenance": {
            "name": about["name"],
            "made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            "versions": about["versions"],
            "inputs": list(about["input_sha256"].items()),
            "calc": study["calc"],
            "farthest": plan and _farthest(plan),
            "sampling": about.get("sampling"),
            "study": about["study"][:_MOST_STUDY_CHARACTERS],
            "studyIsCut": len(about["study"]) > _MOST_STUDY_CHARACTERS,
        },
    }


def _planned_again(dataset: xr.Dataset) -> Plan:
    plan = plan_settings(settings_of(dataset))
    for path, digest in plan.sha256.items():
        if digest not in dataset.attrs["input_sha256"].values():
            raise InputError(f"{path} has changed since the run")
    return plan


def _farthest(plan: Plan) -> str:
    """The limits on distance, which a study may leave to defaults that differ by source."""
    low, *higher = sorted({g.max_distance_km for own in plan.sources for g in own.geometries})
    return f"{low:,g} to {higher[-1]:,g} km, by source" if higher else f"{low:,g} km"


def _design_motions(dataset: xr.Dataset) -> xr.DataArray:
    """The mean hazard's motions (site, imt, return period), infinite above the highest level."""
    rate = dataset["mean_rate"]
    motion = design_motion(rate, dataset.attrs["return_periods"])
    too_high = rate.isel(level=-1, drop=True) > 1 / motion["return_period"]
    return motion.where(~too_high, np.inf).compute()


def _packed(array: np.ndarray) -> dict[str, str]:
    """An array's own bytes, so that the page works on the very numbers of the store."""
    kind = f"{array.dtype.kind}{array.dtype.itemsize}"
    return {"$array": kind, "bytes": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath("assets", name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
