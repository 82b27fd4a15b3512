"""What a run will take of memory and disk, and the refusal of one that cannot fit."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hazard.cores import CPU_COUNT
from hazard.engine.strategy import Strategy
from hazard.engine.tile_sum import CALLS_TO_A_SITE
from hazard.engine.workspace import BLOCK_SHAPES, CACHE_BYTES, PROFILE_BYTES
from hazard.errors import InputError
from hazard.sources.listed import OnSections
from hazard.store import layout
from hazard.store.place import Place
from hazard.store.tiling import Tiling
from hazard.study import branching, limits
from hazard.study.plan import Plan
from hazard.study.schema import Study
from hazard.study.settings import Settings

_TILE_BYTES = 2**24
_TILE_SITES = 1024
_ALIGNMENT = 64
_TILE_NS = 6e9  # of work, as the engine estimates it
_ON_A_GPU = 4, 200  # times those bytes and that work, so that a tile fills its blocks
_FEWEST_TILES = 10
_LONGER = 16  # than that, at most, for the sake of fewer calls
_FEWEST_SITES = 8  # to a tile that is cut short for time
_SOURCES_AS_ONE_BRANCH = 8  # most are out of any site's range, and their zeros cost little
_MOST_CHUNK_BYTES = 2**31 - 2**10  # Blosc's limit
MAX_TILES = 5_000_000

# Fitted to the peaks that benchmarks/README.md records.
_PROCESS_BYTES = 450e6
_SITE_BYTES = 250
_CELL_BYTES = 48
_TERM_BYTES = 1000
_TAKEN_SECTION_BYTES = 200  # for each section of each listed rupture
_COPIES_OF_A_TILE = 6  # by variant, by branch, their sum, packed, and two that wait for the writer
# Of a kernel's temporaries on a GPU, for each site and rupture of a block.
_PAIR_BYTES = 48  # for its distances, and again for each IMT
_AZIMUTH_PAIR_BYTES = 2200  # a table with azimuths weights every column at every node


def cores() -> int:
    return CPU_COUNT


def tile_sites(plan: Plan) -> int:
    """Sites to a tile. It depends on the study alone, so any machine makes the same chunks."""
    sites = len(plan.sites)
    larger, faster = _ON_A_GPU if plan.study.compute.device == "gpu" else (1, 1)
    fitting = larger * _TILE_BYTES // _site_bytes(plan, _SOURCES_AS_ONE_BRANCH)
    fitting = max(1, min(_TILE_SITES, fitting))
    work_ns = sum(choice.cost_ns for choice in Strategy.of(plan).choices) / faster
    if work_ns > _TILE_NS / 8:  # so let every core have some
        brief = sites / (2 * math.ceil(work_ns / _TILE_NS))
        brief = _FEWEST_SITES * max(1, int(brief / _FEWEST_SITES))
        # But a tile takes a call of a kernel, and a GPU needs many sites to a call.
        least = min(sites / _FEWEST_TILES, 1 / CALLS_TO_A_SITE)
        step = _ALIGNMENT if least > _ALIGNMENT else _FEWEST_SITES
        fitting = min(fitting, max(brief, min(step * math.ceil(least / step), _LONGER * brief)))
    fitting -= fitting % _ALIGNMENT if fitting > _ALIGNMENT else 0
    return min(plan.study.compute.tile_sites or fitting, sites)


def _curve_bytes(study: Study) -> int:
    return 4 * len(study.imts) * len(study.levels)


def _site_bytes(plan: Plan, sources_as_one: int = 1) -> int:
    """Of one site's curves, in the widest array of a tile."""
    variants = (len(group.weight) for group in plan.groups)
    outputs = Strategy.of(plan).outputs // sources_as_one
    return max(len(plan.branches), outputs, *variants) * _curve_bytes(plan.study)


def workspace_bytes(plan: Plan) -> float:
    """Roughly what the batches of ruptures and the tables take on one device."""
    choices = Strategy.of(plan).choices
    kept = min(CACHE_BYTES, sum(choice.kept_bytes for choice in choices))
    return kept + PROFILE_BYTES * (2 if any(choice.families for choice in choices) else 0.25)


def device_bytes(plan: Plan, sites_to_a_tile: int) -> float:
    """On a GPU, with two tiles under way. benchmarks/a100.py holds it to what XLA allots.

    Its large blocks are much padded, so even a few ruptures may fill the cache.
    """
    families = [family for choice in Strategy.of(plan).choices for family in choice.families]
    pair_bytes = _PAIR_BYTES * (1 + len(plan.study.imts))
    if any(family.coordinates.by_azimuth for family in families):
        pair_bytes = max(pair_bytes, _AZIMUTH_PAIR_BYTES)
    block = BLOCK_SHAPES["gpu"]
    pairs = min(block.table_sites, 2 * sites_to_a_tile) * block.ruptures
    tile = _COPIES_OF_A_TILE * sites_to_a_tile * _site_bytes(plan) + pairs * pair_bytes
    return CACHE_BYTES + 2 * (PROFILE_BYTES + tile)


@dataclass(frozen=True)
class Costs:
    tile_sites: int
    tiles: int
    workers: int | None  # unknown for a running scheduler
    memory_bytes: float  # on this machine
    worker_bytes: float | None  # in each job or distant worker
    disk_bytes: float  # before compression


def estimate(plan: Plan, sites_to_a_tile: int) -> Costs:
    study = plan.study
    compute = study.compute
    tiles = -(-len(plan.sites) // sites_to_a_tile)
    cells = sum(len(geometry.cells) for source in plan.sources for geometry in source.geometries)
    terms = sum(len(recipe.terms) for recipe in Strategy.of(plan).recipes)
    shapes = {variant.shape for source in plan.sources for variant in source.present}
    systems = {shape.placed.system for shape in shapes if isinstance(shape, OnSections)}
    process = (
        _PROCESS_BYTES
        + _SITE_BYTES * len(plan.sites)
        + _CELL_BYTES * cells
        + _TERM_BYTES * terms
        + _TAKEN_SECTION_BYTES * sum(len(system.section) for system in systems)
        + 8 * len(plan.branches) * len(plan.groups)
        + workspace_bytes(plan)
    )
    tile = _COPIES_OF_A_TILE * sites_to_a_tile * _site_bytes(plan)
    workers = None if compute.address else min(compute.workers or cores(), tiles)
    here = process + tile
    there = None
    if compute.queued or workers is None:
        threads = (compute.cores or 1) if compute.device == "cpu" else 1
        there = process + min(threads, tiles) * tile
    elif compute.scheduler == "processes":
        here += workers * (process + tile)
    else:
        here = process + workers * tile
    curves = sum(math.prod(sizes.values()) for sizes, _ in layout.tiled(plan).values())
    disk = len(plan.sites) * (curves * _curve_bytes(study) + 32 + plan.sites.name.itemsize)
    tiling = Tiling(plan, sites_to_a_tile)
    if there is None:
        here += (workers or 1) * tiling.regrouping_bytes
    else:
        here += tiling.regrouping_bytes  # for workers that cannot reach the store
        there += threads * tiling.regrouping_bytes
    disk += tiling.waiting_bytes
    return Costs(sites_to_a_tile, tiles, workers, here, there, disk)


def check_early(settings: Settings) -> Study:
    """A huge grid or sample takes minutes to plan, and a lower bound may refuse it at once."""
    limits.check_settings(settings)
    study = settings.checked(Study)
    sites = len(study.sites.grid.positions()[0]) if study.sites.grid else 1
    enumerated = branching.build_tree(study, settings).size
    branches = study.sampling.samples if study.sampling else enumerated
    if study.sampling or enumerated <= branching.MAX_ENUMERATED:
        curves = 1 + len(study.quantiles) + (0 if study.statistics_only else branches)
        check_disk(study, sites * curves * _curve_bytes(study), "at least")
    return study


def check_disk(study: Study, needed: float, about: str = "about", kept: str = layout.STORE) -> None:
    """What is in the output's folder `kept` will be kept or replaced, so it counts as free."""
    place = Place(str(study.output or "outputs"))
    free = place.free_bytes()
    if needed > free and study.output:
        free += sum((place / kept).sizes().values())
    if needed > free:
        less = "" if study.statistics_only else "add statistics_only=true, "
        raise InputError(
            f"output: the store needs {about} {size(needed)}, but {size(free)} are free at "
            f"{place}; {less}use fewer sites, imts or levels, or name an output on a larger disk"
        )


def check_memory(plan: Plan, costs: Costs) -> None:
    compute = plan.study.compute
    fewer = "use fewer imts, levels, branches or samples"
    if costs.tile_sites > 1:
        fewer = f"lower compute.tile_sites from {costs.tile_sites:,}, or {fewer}"
    chunk = costs.tile_sites * _site_bytes(plan)
    if chunk > _MOST_CHUNK_BYTES:
        raise InputError(f"a tile of {size(chunk)} is over the limit of 2.1 GB; {fewer}")
    if costs.tiles > MAX_TILES:
        raise InputError(
            f"{costs.tiles:,} tiles are over the limit of {MAX_TILES:,}; raise compute.tile_sites"
        )
    allowed = (compute.memory_gb or math.inf) * 1e9
    if costs.worker_bytes and costs.worker_bytes > allowed:
        raise InputError(
            f"compute.memory_gb: a worker needs about {size(costs.worker_bytes)}, but has "
            f"{size(allowed)}; raise it, {fewer}"
        )
    have = min(machine_bytes(), math.inf if costs.worker_bytes else allowed)
    if costs.memory_bytes > have:
        several = not costs.worker_bytes and (costs.workers or 0) > 1
        limit = "compute.memory_gb allows" if have == allowed else "this machine has"
        raise InputError(
            f"the run needs about {size(costs.memory_bytes)} of memory, but {limit} {size(have)}; "
            f"{f'lower compute.workers from {costs.workers}, ' if several else ''}{fewer}"
        )


def machine_bytes() -> float:
    """Its memory, or less if a container or a batch job is held to less."""
    import psutil

    limits = [psutil.virtual_memory().total]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, kind, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if kind else "memory.max"
            for level in [Path(group), *Path(group).parents] if kind in ("", "memory") else ():
                with suppress(OSError, ValueError):
                    limits.append(int(Path(f"/sys/fs/cgroup/{kind}/{level}/{name}").read_text()))
    return min(limits)


def size(count: float) -> str:
    """Bytes, as in 3.2 GB."""
    power = min(5, max(1, int(math.log10(max(count, 1) * 1.005)) // 3))
    value = count / 1000**power
    return f"{value:,.{1 if value < 10 else 0}f} {'kMGTP'[power - 1]}B"
