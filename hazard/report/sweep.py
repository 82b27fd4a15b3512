"""A sweep as one page: tables and figures that compare its runs. It has no script."""

import base64
import html
import tempfile
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from hazard.analysis import component, overview, selection, sweeps, window
from hazard.analysis.motion import design_motion
from hazard.analysis.tornado import tornado
from hazard.errors import HazardWarning, InputError
from hazard.imt import units
from hazard.plots import sweep as figures
from hazard.plots.tornado import save_tornado
from hazard.store.sweep import Member, join
from hazard.study.yaml_file import parse_yaml

_SITES_UNLESS_CHOSEN = 3
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: auto; padding: 1rem; }
div { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 1rem; }
caption { text-align: left; font-weight: 600; }
th, td { padding: 0.2rem 0.7rem; border-bottom: 1px solid #ccc; text-align: right; }
img { width: 100%; min-width: 40rem; }
.notice { border-left: 4px solid #d55e00; padding-left: 1rem; }
table, img { break-inside: avoid; }
@media print { img { min-width: 0; } h2, h3 { break-after: avoid; } }
"""


def page(members: Sequence[Member], chosen: Sequence[str] = ()) -> str:
    """The HTML, for the `chosen` sites or else the first few."""
    studies = [parse_yaml(own.dataset.attrs["study"], "the stored study")[0] for own in members]
    pairs = list(zip(members, studies, strict=True))
    title = "; ".join(
        dict.fromkeys(s.get("title") or own.dataset.attrs["name"] for own, s in pairs)
    )
    count = min(own.dataset.sizes["site"] for own in members)
    sites: Sequence[selection.Site] = chosen or range(min(count, _SITES_UNLESS_CHOSEN))
    parts = [_tag("h1", title), *_by_run(members, [[own.get("notes") or ""] for own in studies])]
    if said := _by_run(members, [own.dataset.attrs.get("warnings", []) for own in members]):
        parts.append(f'<section class="notice">{_tag("h2", "Warnings")}{"".join(said)}</section>')
    about = (
        f"A sweep of {len(members)} runs over {', '.join(members[0].values)}. Each motion is of "
        "one run's own mean hazard. The runs have no weights, so nothing here averages them."
    )
    most = max(own.dataset.sizes["site"] for own in members)
    if len(sites) < most:
        about += f" It shows {len(sites)} of {most:,} sites; --site chooses others."
    parts.append(_tag("p", about))
    parts += _by_run(members, [_facts(own) for own in members])
    with warnings.catch_warnings(action="ignore", category=HazardWarning):  # the page says so
        parts += [_site(members, site) for site in sites]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
        f"{_tag('title', title)}<style>{_STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _tag(name: str, text: object) -> str:
    return f"<{name}>{html.escape(str(text))}</{name}>"


def _facts(member: Member) -> list[str]:
    attrs = member.dataset.attrs
    when = window.describe(member.dataset)
    return [
        f"Horizontal component: {component.of_run(attrs)}.",
        when and f"Rates hold for {when}.",
        f"Made by slab-hazard {attrs['versions']['slab-hazard']}.",
    ]


def _by_run(members: Sequence[Member], texts: Iterable[Sequence[str]]) -> list[str]:
    return [_tag("p", text) for text in sweeps.said_by(members, texts)]


def _site(members: Sequence[Member], site: selection.Site) -> str:
    here = [selection.at_site(own.dataset[["mean_rate"]], site).compute() for own in members]
    names = [selection.site_label(own) for own in here]
    periods = sorted({years for own in here for years in own.attrs["return_periods"]})
    motions = [design_motion(own["mean_rate"], periods) for own in here]
    imts = list(dict.fromkeys(imt for own in here for imt in own["imt"].values.tolist()))
    parts = [_tag("h2", "; ".join(dict.fromkeys(names))), _tag("h3", "Design motions by run")]
    places = ["site"] * (len(set(names)) > 1)
    header = ["run", *members[0].values, *places, *(f"{imt} ({units(imt)})" for imt in imts)]
    for years in periods:
        rows = ["".join(_tag("th", text) for text in header)]
        for member, name, motion in zip(members, names, motions, strict=True):
            found = motion.sel(return_period=years).to_series()
            cells = [member.number, *member.values.values(), *[name] * len(places)]
            rows.append(
                "".join(_tag("td", x) for x in [*cells, *(_motion(found.get(i)) for i in imts)])
            )
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        parts.append(f"<div><table>{_tag('caption', f'{years:,.0f} years')}{body}</table></div>")

    def draw_tornado(path: Path) -> None:
        joined = join([own._replace(dataset=own.dataset[["mean_rate"]]) for own in members])
        years = overview.featured_return_period(joined)
        save_tornado(tornado(joined, site, imts[0], years), path)

    parts.append(_figure("What each key moves", draw_tornado))
    parts.append(_figure("Hazard curves", lambda path: figures.save_curves(members, path, site)))
    parts.append(_figure("Spectra", lambda path: figures.save_spectra(members, path, site)))
    return "\n".join(parts)


def _motion(value: float | None) -> str:
    if value is None:
        return "not computed"
    return "off the curve" if np.isnan(value) else f"{value:#.3g}".rstrip(".")


def _figure(heading: str, save: Callable[[Path], None]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figure.svg")
        try:
            save(path)
        except InputError as error:
            return _tag("h3", heading) + _tag("p", f"Left out: {error}.")
        data = base64.b64encode(path.read_bytes()).decode()
    image = f'<img alt="{heading}" src="data:image/svg+xml;base64,{data}">'
    return f"{_tag('h3', heading)}<div>{image}</div>"
