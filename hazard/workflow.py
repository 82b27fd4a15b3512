"""The one path from a study to its run folder."""

from __future__ import annotations

import logging
import os
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from hazard import checks
from hazard.analysis import overview, selection
from hazard.analysis.tornado import tornado
from hazard.calculators.events import Catalogs
from hazard.errors import InputError, warn
from hazard.execution import costs, crew, devices, simulating, tasks
from hazard.lazy import xr
from hazard.loading import load
from hazard.store import event_writer, folder, run_log
from hazard.store.layout import EVENT_SIZES
from hazard.store.place import Place
from hazard.store.provenance import provenance
from hazard.store.reader import open_arrays, open_run
from hazard.store.writer import Writer, check_names
from hazard.study import limits
from hazard.study.compose import Settings
from hazard.study.plan import Plan, plan_settings
from hazard.study.yaml_file import parse_yaml

log = logging.getLogger("hazard")

_FOR_FIGURES = ("dask.array", "hazard.plots.curves", "hazard.report")


def run(study: str | os.PathLike[str] = "watana", overrides: Sequence[str] = ()) -> xr.Dataset:
    """Run a study, and give its store.

    Bad input raises `InputError` before anything is written. If `output` holds the same study,
    only its missing tiles are computed.

    Parameters
    ----------
    study
        A built-in name, or the path of a YAML file or of an OpenQuake job.ini.
    overrides
        ``KEY=VALUE`` strings, as on the command line.

    Returns
    -------
    xarray.Dataset
        Lazy. `rate` holds every branch's yearly rates of exceedance, and `mean_rate` their mean.

    Examples
    --------
    >>> softer = hazard.run("watana", ["~logic_tree.vs30", "sites.vs30=400", "report=false"])
    >>> softer["rate"].dims
    ('mmax', 'position', 'smoothing', 'gmm', 'site', 'imt', 'level')
    """
    return open_run(run_to_folder(study, overrides, progress=sys.stderr.isatty()))


def simulate(study: str | os.PathLike[str] = "watana", overrides: Sequence[str] = ()) -> xr.Dataset:
    """Simulate a study's catalogues and their ground-motion fields.

    If `output` holds the same simulation, only what it lacks is computed.

    Parameters
    ----------
    study
        A built-in name, or the path of a YAML file or of an OpenQuake job.ini.
    overrides
        ``KEY=VALUE`` strings, as on the command line.

    Returns
    -------
    xarray.Dataset
        Lazy. It has the events, their `motion` in g, and the hazard curves that they give.

    Examples
    --------
    >>> events = hazard.simulate("watana", ["simulation.catalogs=5"])
    >>> events["motion"].dims
    ('event', 'site', 'imt')
    """
    return open_run(simulate_to_folder(study, overrides, progress=sys.stderr.isatty()))


class Prospect(NamedTuple):
    """A run that has not begun."""

    plan: Plan
    place: Place | None
    earlier: dict[str, Any] | None
    costs: costs.Costs

    def check_fit(self) -> None:
        costs.check_memory(self.plan, self.costs)
        costs.check_disk(self.plan.study, self.costs.disk_bytes)


def prospect(settings: Settings) -> Prospect:
    """Reads every input, and writes nothing."""
    plan = checked_plan(settings)
    place = folder.chosen(plan.study.output, plan.name, plan.study.overwrite)
    earlier = folder.earlier_run(place, plan.study.overwrite, provenance(plan)) if place else None
    tile_sites = earlier["tile_sites"] if earlier else costs.tile_sites(plan)
    return Prospect(plan, place, earlier, costs.estimate(plan, tile_sites))


def run_to_folder(study: str | os.PathLike[str], overrides: Sequence[str], progress: bool) -> str:
    with run_log.recorded() as record:
        settings = load(study, overrides)
        costs.check_early(settings)
        ahead = prospect(settings)
        ahead.check_fit()
        plan = ahead.plan
        _warn_if_retitled(plan, ahead.earlier)
        tile_sites = ahead.costs.tile_sites
        study_files = _study_files(plan)
        sizes = {"tile_sites": tile_sites}
        needed = not (ahead.earlier and ahead.earlier.get("complete"))
        later = map(import_module, _FOR_FIGURES * plan.study.report)
        with (
            ThreadPoolExecutor(1) as beside,
            crew.hired(plan, "curves", sizes, ahead.costs.workers, needed, later) as workers,
            folder.claim(ahead.place, plan.name, plan.study.overwrite, provenance(plan)) as claim,
        ):
            if claim.earlier and claim.earlier["tile_sites"] != tile_sites:
                raise InputError(f"output: another run has just used {claim.place}; try again")
            # Its kernels are compiled while those of the tiles are.
            idle = beside.submit(check, plan)
            with _resumable(claim.place):
                writer = Writer(claim, plan, tile_sites)
                with _study_and_log(claim, study_files, record):
                    _fill(writer, workers, claim, progress)
                    checks.after_run(plan, open_arrays(str(claim.place)), idle.result())
                    writer.finish(list(record.warnings))
                    log.info("the store is complete")
                    workers.stop_idle_work()
                    if plan.study.report:
                        _add_figures(claim, plan)
    return str(claim.place)


def simulate_to_folder(
    study: str | os.PathLike[str], overrides: Sequence[str], progress: bool
) -> str:
    with run_log.recorded() as record:
        plan = checked_plan(load(study, overrides), event_writer.NAMES)
        name = f"{plan.name}-events"
        overwrite = plan.study.overwrite
        wanted = event_writer.identity(plan)
        place = folder.chosen(plan.study.output, name, overwrite)
        earlier = folder.earlier_run(place, overwrite, wanted) or {}
        sizes = simulating.sizes_of(plan, earlier.get(EVENT_SIZES))
        count = simulating.checked_costs(plan, sizes).workers
        check(plan)
        study_files = _study_files(plan)
        with (
            crew.hired(plan, "fields", sizes, count, not earlier.get("complete")) as workers,
            folder.claim(place, name, overwrite, wanted) as claim,
        ):
            if claim.earlier and claim.earlier[EVENT_SIZES] != sizes:
                raise InputError(f"output: another run has just used {claim.place}; try again")
            with _resumable(claim.place):
                catalogs = Catalogs.of(plan)
                models = [f"{model.name} ({model.region})" for model in catalogs.models]
                writer = event_writer.EventWriter(claim, plan, catalogs.branch, models, sizes)
                with _study_and_log(claim, study_files, record):
                    _fill_events(writer, workers, claim, progress)
                    writer.finish(list(record.warnings))
                    log.info("the store is complete, with %d events", writer.tiling.events)
    return str(claim.place)


def checked_plan(settings: Settings, reserved: Collection[str] = ()) -> Plan:
    limits.check_settings(settings)
    with devices.on_cpu():
        plan = plan_settings(settings)
    limits.check_plan(plan, settings)
    check_names(plan, reserved)
    log.info("branches: %d; sites: %d", len(plan.branches), len(plan.sites))
    return plan


def check(plan: Plan) -> set[str]:
    with devices.on_cpu():
        return checks.after_reading(plan)


def _warn_if_retitled(plan: Plan, earlier: dict[str, Any] | None) -> None:
    then, _ = parse_yaml(earlier["study"], "the stored study") if earlier else ({}, {})
    for key in ("title", "notes"):
        if then.get(key) not in (None, getattr(plan.study, key)):
            warn(f"{key}: the run that is resumed keeps its own; overwrite=true replaces the run")


def _fill_missing(
    writer: Writer | event_writer.EventWriter,
    kind: str,
    workers: crew.Crew,
    claim: folder.Claim,
    progress: bool,
) -> None:
    missing = writer.missing
    tiles = len(writer.tiling)
    log.info("%d of %d tiles to compute", len(missing), tiles)
    if claim.earlier and progress:
        print(f"resuming: {tiles - len(missing):,} of {tiles:,} tiles are done", file=sys.stderr)
    workers.fill(claim, kind, missing, tiles, progress)


def _fill(writer: Writer, workers: crew.Crew, claim: folder.Claim, progress: bool) -> None:
    _fill_missing(writer, "curves", workers, claim, progress)
    if regrouping := writer.to_regroup:
        log.info("putting the tiles into the input's order, in %d parts", len(regrouping))
        workers.fill(claim, "regrouping", regrouping, len(regrouping), progress)


def _fill_events(
    writer: event_writer.EventWriter, workers: crew.Crew, claim: folder.Claim, progress: bool
) -> None:
    _fill_missing(writer, "fields", workers, claim, progress)
    workers.fill(claim, "counting", writer.to_count, len(writer.to_count), progress)


def _study_files(plan: Plan) -> dict[str, bytes]:
    """Read ahead, since a job's tables may be in the very folder that is to be overwritten."""
    tables = plan.job_tables.contents() if plan.job_tables else {}
    return tables | {folder.STUDY: plan.resolved.encode()}


@contextmanager
def _study_and_log(
    claim: folder.Claim, files: dict[str, bytes], record: run_log.RunLog
) -> Iterator[None]:
    there = claim.place.names()
    claim.place.write({name: data for name, data in files.items() if name not in there})
    with record.saved_in(claim):
        yield


@contextmanager
def _resumable(place: Place) -> Iterator[None]:
    mend = f"What is done is kept: to resume, give the same command with output={place}"
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        raise tasks.RunError(f"{cause}. {mend}") from error
    except MemoryError as error:
        raise tasks.RunError(f"out of memory; lower compute.workers. {mend}") from error
    except KeyboardInterrupt as error:
        error.add_note(mend)
        raise


def _add_figures(claim: folder.Claim, plan: Plan) -> None:
    """Those that are not there yet. The curves go last, as the sign that all are."""
    there = claim.place.names()
    if folder.CURVES in there:
        return
    with tempfile.TemporaryDirectory() as name:
        dataset = open_run(str(claim.place))
        _save_figures(dataset, Path(name))
        _save_page(dataset, plan, Path(name))
        made = sorted(Path(name).iterdir(), key=lambda path: path.name == folder.CURVES)
        claim.place.write({path.name: path.read_bytes() for path in made if path.name not in there})


def _save_page(dataset: xr.Dataset, plan: Plan, output: Path) -> None:
    from hazard import report

    try:
        (output / folder.REPORT).write_bytes(report.page(dataset, plan=plan).encode())
    except Exception as error:  # the store is whole, and a fault in a page must not hide that
        warn(f"the run is complete, but {folder.REPORT} could not be made: {error!r}")


def _save_figures(dataset: xr.Dataset, output: Path) -> None:
    # Matplotlib takes half a second to import, which report=false should save.
    from hazard.plots.curves import save_curves
    from hazard.plots.tornado import save_tornado

    site = overview.featured_site(dataset)
    save_curves(selection.at_site(dataset, site), output / folder.CURVES)
    if overview.has_tornado(dataset):
        table = tornado(dataset, site, None, overview.featured_return_period(dataset))
        save_tornado(table, output / folder.TORNADO)
