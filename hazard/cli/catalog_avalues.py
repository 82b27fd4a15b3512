"""`hazard catalog avalues`: a source's rates as grids of 10^a."""

from argparse import Namespace

from hazard.cli import options
from hazard.cli.text import counted, print_rows, printable
from hazard.errors import InputError, suggest
from hazard.loading import load
from hazard.sources.grid import GridSource
from hazard.sources.smoothed import SmoothedSource
from hazard.study.plan import Plan
from hazard.study.rate_grids import rate_grids, sets_of
from hazard.workflow import checked_plan


def avalues(given: Namespace) -> None:
    study, overrides = options.study_and_overrides(given.arguments)
    plan = checked_plan(load(study, overrides))
    name = _source(plan, given.source)
    sets = sets_of(plan, name)
    by = [own for own in sets if sets[own]] if given.by is None else given.by
    grids = rate_grids(plan, name, by)
    for grid in grids:
        options.check_tables(grid.paths(given.folder)[:1], list(plan.inputs.sha256))
    for grid in grids:
        grid.save(given.folder)
    print(printable(f"{counted(len(grids), 'grid')} of '{name}' in {given.folder}"))
    rows = [
        [
            grid.paths(given.folder)[0].name,
            f"{len(grid.cells):,}",
            f"{grid.events_a_year:.4g} from M{grid.keys['mfd']['mmin']:g}",
        ]
        for grid in grids
    ]
    print_rows([["file", "cells", "events a year"], *rows], 1, "all saved")
    print("10^(a - b M) events a year are within 0.05 of M.")
    print("The YAML file beside each table is a source that reads it.")
    if held := [own for own in sets if own not in by]:
        print(printable(f"Held at the base case: {', '.join(held)}; --by chooses the sets."))


def _source(plan: Plan, name: str | None) -> str:
    if name is not None:
        if name not in plan.source_numbers:
            raise InputError(f"no source '{name}'; {suggest(name, plan.source_numbers)}")
        return name
    gridded = [
        source.name
        for source in plan.sources
        if isinstance(source.present[0].geometry.source, GridSource | SmoothedSource)
    ]
    if not gridded:
        raise InputError("the study has no source of the type grid or smoothed")
    if len(gridded) > 1:
        raise InputError(f"name one source with --source; {suggest('', gridded)}")
    return gridded[0]
