"""The workbook that a client is handed: which sheets it has, and what it says of them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from hazard.analysis import component, overview, selection, sweeps, window
from hazard.analysis.labels import keys_by_set
from hazard.calculators import replanning
from hazard.calculators.breakdown import break_down
from hazard.calculators.spectral_correlation import LONGEST_S
from hazard.errors import InputError, warn
from hazard.export import contents, input_sheets, result_sheets, sources
from hazard.imt import on_spectrum
from hazard.store import sweep
from hazard.store.provenance import components
from hazard.store.sweep import Member
from hazard.tables import xlsx_writer
from hazard.tables.writer import write_workbook
from hazard.tables.xlsx_writer import Sheet

# Unless sites are asked for. Excel holds more rows, but nobody would wait for them.
MOST_ROWS = 50_000
COSTLY_SITES = 3

_ABOUT = {
    "Design motions": "The motion at each return period, read off the curves straight in log-log.",
    "Spectra": "Uniform hazard spectra, 5% damped. PGA is at a period of zero.",
    "Curves": "Annual rates of exceeding each level, and the Poisson probability.",
    "Source shares": "Each source's share of the rate of exceeding the mean hazard's motion.",
    "Controlling earthquakes": "The mean hazard by source. Distance is to the rupture, and epsilon "
    "is that of the exceeding motion. The modal bin, of 0.2 by 20 km by 1, is named by its lower "
    "edges.",
    "Conditional spectra": "Given that one measure equals its design motion (Lin et al. 2013), "
    "with the correlations of Baker and Jayaram (2008).",
    "Tornado": "The motion of the mean hazard given each branch, the other sets at their weights.",
    "Sites": "Their conditions are those before any branch set changes them.",
    "Sources": "Each in the base branch, or the nearest end branch that has it. Rates are of all "
    "its magnitudes. Depths are of a fault's edges, and otherwise of hypocentres.",
    "Logic tree": "The branch sets, at the weights of these results.",
    "Models": "The ground-motion models, and the horizontal component that each predicts.",
    "Settings": "The study as it was run, with its defaults, before any branch changes it.",
    "Files": "The input files, with their hashes.",
    "Versions": "Of the packages that made the run.",
}
_OF_A_SWEEP = "The motion of each run's mean hazard, one key at a time around the first run."
# By a pattern of the header. The first that fits is taken.
_FORMATS = {
    r"^Level": "General",
    r"^Return period": "#,##0",
    r"\(1/year\)|^Probability": "0.000E+00",
    r"^Share": "0.0%",
    r"^Change": "+0.0%;-0.0%;0.0%",
    r"^Weight": "0.000###",
    r"^Sigma": "0.000",
    r"magnitude|epsilon|^Mm": "0.00",
    r"\(km2\)": "#,##0",
    r"\(km\)|^Dip": "0.0",
    r"\((g|cm/s|m/s|cm|m|s|g s)[,;)]": "[>=0.1]0.000;[>=0.001]0.00000;0.00E+00",
}


@dataclass(frozen=True, kw_only=True)
class Request:
    of: Sequence[str]
    return_periods: Sequence[float]
    years: float
    imt: str | None
    sites_are_chosen: bool
    weights: Sequence[str]  # as they were given


def write(members: Sequence[Member], path: Path, request: Request) -> None:
    """`members` have every measure, since a conditional spectrum needs them all."""
    runs = [_Run(member, request, len(members)) for member in members]
    rows = sum(run.dataset.sizes["site"] * run.statistics for run in runs)
    if (rows := rows * len(request.return_periods)) > xlsx_writer.MOST_ROWS:
        raise InputError(
            f"{path}: the design motions would take {rows:,} rows, and a sheet holds "
            f"{xlsx_writer.MOST_ROWS:,}; choose a --return-period or --of mean, or export to .nc"
        )
    remarks: dict[str, dict[str, None]] = {name: {} for name in _ABOUT}
    parts: dict[str, list[tuple[Member, pd.DataFrame]]] = {name: [] for name in _ABOUT}
    for run in runs:
        for name, table, remark in run.tables():
            remarks[name][remark] = None
            parts[name] += [] if table is None else [(run.member, table)]
    tables = {name: _together(name, own, len(runs)) for name, own in parts.items() if own}
    about = dict(_ABOUT)
    if len(runs) > 1:
        about["Tornado"] = _OF_A_SWEEP
        table, remark = _sweep_tornado(runs, request)
        tables |= {} if table is None else {"Tornado": table}
        remarks["Tornado"] = {remark: None}
    index = [
        (f"Sheet: {name}", " ".join([words] * (name in tables) + list(remarks[name])).strip())
        for name, words in about.items()
    ]
    front = pd.DataFrame([*_front(runs, request), *index], columns=["Item", "Text"])
    sheets = [Sheet(name, tables[name], _formats(tables[name])) for name in about if name in tables]
    write_workbook([Sheet("About", front), *sheets], path)


def _formats(table: pd.DataFrame) -> dict[str, str]:
    plain = ("Period (s)", "Vs30 (m/s)", "Z1.0 (m)", "Z2.5 (km)")
    return {
        header: next((own for key, own in _FORMATS.items() if re.search(key, header)), "General")
        for header in table.columns
        # A swept key, which starts in lower case, keeps all its digits.
        if header not in plain and header[:1].isupper()
    }


def _together(name: str, parts: list[tuple[Member, pd.DataFrame]], runs: int) -> pd.DataFrame:
    """The runs' tables as one. An input that they all share is given once."""
    if runs == 1:
        return parts[0][1]
    names = list(_ABOUT)
    if names.index(name) < names.index("Sites"):
        found = pd.concat([contents.with_run(own, member, "Run") for member, own in parts])
        return found[sorted(found.columns, key=lambda header: header == "Note")]
    found = pd.concat([own.assign(Run=member.number) for member, own in parts], ignore_index=True)
    same = found.drop(columns="Run").astype(object).map(repr).agg("\n".join, axis=1)
    shared = found["Run"].groupby(same).transform("nunique") == runs
    found["Run"] = found["Run"].astype(object).mask(shared, "all")
    found = found[~(shared & same.duplicated())]
    return found[["Run", *found.columns.drop("Run")]]


def _front(runs: Sequence["_Run"], request: Request) -> Iterator[tuple[str, str]]:
    def each(item: str, texts: Callable[[_Run], Sequence[str]]) -> Iterator[tuple[str, str]]:
        said = sweeps.said_by([run.member for run in runs], map(texts, runs))
        return ((item, text) for text in said)

    yield from each("Title", lambda run: [run.study.get("title") or run.dataset.attrs["name"]])
    yield from each("Notes", lambda run: [run.study.get("notes") or ""])
    yield from each("Warning", lambda run: run.warnings)
    if len(runs) > 1:
        keys = ", ".join(runs[0].member.values)
        yield "Sweep", f"{len(runs)} runs over {keys}. Each stands alone: none is a mean of others."
    yield from each("Horizontal component", lambda run: [run.component])
    yield from each("Rates hold for", lambda run: [window.describe(run.dataset)])
    yield from each("Mean", lambda run: [run.mean_in_words])
    if request.weights:
        yield "New weights", f"In place of the study's: {'; '.join(request.weights)}"
    yield "Exported", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by {contents.producer()}"


def _sweep_tornado(runs: Sequence["_Run"], request: Request) -> tuple[pd.DataFrame | None, str]:
    joined = sweep.join([run.member._replace(dataset=run.dataset[["mean_rate"]]) for run in runs])
    some, cut = runs[0].first_sites(joined, COSTLY_SITES)
    try:
        keys = {key: [key] for key in joined.attrs["swept"]}
        return result_sheets.tornadoes(some, request.return_periods, keys), cut
    except InputError as error:
        return None, f"Left out: {error}."


class _Run:
    """One run's sheets: each as its name, its table unless it is left out, and a remark."""

    def __init__(self, member: Member, request: Request, count: int) -> None:
        self.member = member
        self.dataset = contents.with_imt(member.dataset, request.imt)
        self.study = input_sheets.study_of(self.dataset)
        quantiles = self.dataset.sizes["quantile"] * ("quantiles" in request.of)
        self.statistics = quantiles + ("mean" in request.of)
        self._request = request
        self._count = count
        self._no_plan = ""

    @cached_property
    def _question(self) -> replanning.Question | None:
        try:
            return replanning.ask(self.member.dataset, None, None)
        except InputError as error:
            self._no_plan = f"Left out, since the study cannot be read again: {error}"
            lost = "sources, controlling earthquakes or conditional spectra"
            warn(f"the workbook has no {lost}: {error}")
            return None

    @property
    def warnings(self) -> list[str]:
        unknown = ["The release that made this run kept no warnings in it; see its run.log."]
        return self.dataset.attrs.get("warnings", unknown)

    @property
    def component(self) -> str:
        attrs = self.dataset.attrs
        if "components" not in attrs and self._question:
            attrs = {"components": components(self._question.plan)}
        words = component.of_run(attrs)
        unlike = ": the models differ, and none is converted; see the sheet Models"
        return words + unlike * words.startswith("mixed")

    @property
    def mean_in_words(self) -> str:
        attrs = self.dataset.attrs
        years = attrs.get("probability_mean_years")
        words = f"Of the probabilities in {years:g} years" if years else "Of the rates"
        count = self.dataset["weight"].size
        if "sample" not in self.dataset.dims:
            return f"{words}, over {count:,} end branch{'es' * (count > 1)}."
        sampled = "fractiles" if attrs["mean_method"] == "exact" else "mean and the fractiles"
        return f"{words}. The {sampled} are estimates from {count:,} samples."

    def first_sites(self, dataset: xr.Dataset, most: int) -> tuple[xr.Dataset, str]:
        count = dataset.sizes["site"]
        most = max(most, 1)
        if count <= most or self._request.sites_are_chosen:
            return dataset, ""
        cut = f"the first {most:,} of {count:,} sites; --site chooses others"
        warn(f"some of the workbook's sheets, which About names, have only {cut}")
        return dataset.isel(site=slice(most)), f"It has only {cut}."

    def tables(self) -> Iterator[tuple[str, pd.DataFrame | None, str]]:
        yield from self._of_the_store()
        yield from self._costly()
        dataset = self.dataset
        question = self._question
        yield "Sites", input_sheets.sites(dataset), ""
        if question:
            rows = sources.table(question).rename(columns=sources.HEADERS)
            yield "Sources", rows.replace("", None).dropna(axis=1, how="all"), ""
        else:
            yield "Sources", None, self._no_plan
        inputs = {
            "Logic tree": input_sheets.logic_tree(dataset),
            "Models": input_sheets.models(dataset, question.plan if question else None),
            "Settings": input_sheets.settings(dataset),
            "Files": input_sheets.files(dataset),
            "Versions": input_sheets.versions(dataset),
        }
        for name, table in inputs.items():
            if len(table):
                yield name, table, ""
            else:
                yield name, None, self._no_plan if name == "Models" else "The study has none."

    def _of_the_store(self) -> Iterator[tuple[str, pd.DataFrame | None, str]]:
        dataset = self.dataset
        of = self._request.of
        periods = self._request.return_periods
        yield "Design motions", result_sheets.design_motions(dataset, of, periods), ""
        sizes = dataset.sizes
        rows = max(sizes["imt"] * sizes["level"], len(periods) * sizes.get("source", 1))
        some, cut = self.first_sites(dataset, MOST_ROWS // (rows * self._count))
        yield "Curves", result_sheets.curves(some, of, self._request.years), cut
        if any(map(on_spectrum, dataset["imt"].values)):
            yield "Spectra", result_sheets.spectra(some, of, periods), cut
        else:
            yield "Spectra", None, "Left out: a spectrum needs PGA or SA."
        if "source_rate" in dataset:
            yield "Source shares", result_sheets.source_shares(some, periods), cut
        else:
            why = "Left out: it needs several sources, by_source=true and the study's own weights."
            yield "Source shares", None, why

    def _costly(self) -> Iterator[tuple[str, pd.DataFrame | None, str]]:
        names = "Controlling earthquakes", "Conditional spectra"
        if self._count > 1:
            yield from ((name, None, "Left out: export one run's folder for it.") for name in names)
            return
        periods = self._request.return_periods
        some, cut = self.first_sites(self.dataset, COSTLY_SITES)
        if overview.has_tornado(some):
            keys = keys_by_set(some.attrs["study"])
            yield "Tornado", result_sheets.tornadoes(some, periods, keys), cut
        else:
            yield "Tornado", None, "Left out: the run has no branches' curves to compare."
        if self._question is None:
            yield from ((name, None, self._no_plan) for name in names)
            return
        found = []
        for site in some["site"].values.tolist():
            plan = self._question.plan
            whole = break_down(self.member.dataset, site, plan, return_periods=periods)
            found.append((whole.sel(imt=some["imt"].values), selection.at_site(some, site)))
        tables = [result_sheets.controlling_earthquakes(*own) for own in found]
        yield names[0], pd.concat(tables), cut
        spectra = pd.concat(result_sheets.conditional_spectra(*own) for own in found)
        if (spectra["Period (s)"] > LONGEST_S).any():
            cut += f" The correlations are published only to {LONGEST_S:g} s."
        if len(spectra):
            yield names[1], spectra, cut
        else:
            yield names[1], None, "Left out: a spectrum needs PGA or SA."
