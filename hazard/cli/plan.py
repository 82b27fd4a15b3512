"""`hazard plan`: what a run would take."""

import argparse
from typing import Any

from hazard.cli import options
from hazard.cli.run import add_multirun
from hazard.cli.text import counted, print_rows, printable

_MOST_ROWS = 50
_MOST_NAMES = 8
_UPRIGHT_DEG = 89.5


def add_to(commands: Any) -> None:
    parser = options.add_command(
        commands,
        "plan",
        _plan,
        "count a run's branches, tiles, memory and disk, without computing",
        """hazard plan
        hazard plan my/study.yaml compute=slurm statistics_only=true
        hazard plan -m sites.vs30=400,800""",
    )
    options.add_study(parser)
    add_multirun(parser)


def _plan(given: argparse.Namespace) -> None:
    study, overrides = options.study_and_overrides(given.arguments)
    _plan_sweep(study, overrides) if given.multirun else _plan_run(study, overrides)


def _plan_run(name: str, overrides: list[str]) -> None:
    from hazard.execution.costs import size
    from hazard.loading import load
    from hazard.workflow import check, prospect

    ahead = prospect(load(name, overrides))
    plan = ahead.plan
    study = plan.study
    costs = ahead.costs
    kind = ("sample",) if study.sampling else ("branch", "branches")
    print(
        printable(f"{plan.name}: {counted(len(plan.branches), *kind)}, ")
        + f"{counted(len(plan.sites), 'site')}, {counted(len(study.imts), 'measure')}, "
        + counted(len(study.levels), "level")
    )
    print("\nDistinct computations, each done once however many branches share it")
    rows = [["source", "cells", "geometries", "magnitude laws", "models", "combinations"]]
    for source in plan.sources[:_MOST_ROWS]:
        cells = max(len(geometry.cells) for geometry in source.geometries)
        counts = len(source.geometries), len(source.mfds), len(source.gmms), len({*source.variants})
        rows.append([source.name, *(f"{count:,}" for count in (cells, *counts))])
    print_rows(rows, 1)
    if len(plan.sources) > _MOST_ROWS:
        print(f"  and {len(plan.sources) - _MOST_ROWS:,} more")
    _print_dips(plan)
    there = f", and {size(costs.worker_bytes)} in each worker" if costs.worker_bytes else ""
    print(f"\ntiles:   {costs.tiles:,} of {counted(costs.tile_sites, 'site')}")
    print(f"workers: {_workers(study.compute, costs.workers or 0)}")
    print(f"memory:  about {size(costs.memory_bytes)} here{there}")
    print(f"disk:    about {size(costs.disk_bytes)}, before compression")
    if ahead.earlier:
        state = "finished" if ahead.earlier.get("complete") else "unfinished, and would be resumed"
        print(printable(f"output:  {ahead.place} holds this run, {state}"))
    ahead.check_fit()
    check(plan)


def _print_dips(plan: Any) -> None:
    """A trace that is written backwards puts the hanging wall on the wrong side."""
    from hazard.sources.base import OnSurfaces

    names: dict[str, list[str]] = {}
    for source in plan.sources:
        forms = [own.source for own in source.geometries if isinstance(own.source, OnSurfaces)]
        ways = dict.fromkeys(_dips(form.fault_sections(plan.inputs)) for form in forms)
        if ways:
            names.setdefault(" or ".join(ways), []).append(source.name)
    if names:
        print("\nThe way that each fault dips; dip_direction sets it")
    width = max(map(len, names), default=0)
    for way, own in list(names.items())[:_MOST_ROWS]:
        more = f" and {len(own) - _MOST_NAMES:,} more" * (len(own) > _MOST_NAMES)
        print(printable(f"  {way:{width}}  {', '.join(own[:_MOST_NAMES])}{more}"))


def _dips(sections: list[Any]) -> str:
    from hazard.geometry.compass import point

    ways = dict.fromkeys(
        "vertical" if own.dip > _UPRIGHT_DEG else point(own.dip_azimuth_deg) for own in sections
    )
    return " and ".join(ways) if len(ways) < 4 else "many ways"


def _workers(compute: Any, count: int) -> str:
    gpu = compute.device == "gpu"
    if compute.address:
        return f"those of {compute.address}"
    if compute.queued:
        each = f"{counted(compute.cores, 'core')}{', a GPU' * gpu} and {compute.memory_gb:g} GB"
        jobs = counted(count, f"{compute.scheduler.upper()} job")
        return f"{jobs} at a time, each with {each} for {compute.walltime}"
    if compute.scheduler == "processes":
        return counted(count, "process", "processes")
    return "one for each GPU" if gpu else counted(count, "thread")


def _plan_sweep(study: str, overrides: list[str]) -> None:
    from hazard import multirun
    from hazard.execution.costs import size

    sweep = multirun.expand(study, overrides)
    *_, needs = multirun.prospects(sweep)
    rows = [["run", "values", "tiles", "memory", "disk"]]
    for number, (name, need) in enumerate(zip(sweep.names(), needs[:_MOST_ROWS], strict=False)):
        sizes = map(size, (need.memory_bytes, need.disk_bytes))
        rows.append([str(number), name, f"{need.tiles:,}", *sizes])
    print_rows(rows, 2)
    disk = size(sum(need.disk_bytes for need in needs))
    print(f"{counted(len(needs), 'run')}, and about {disk} of disk before compression")
