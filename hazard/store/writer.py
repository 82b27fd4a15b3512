"""A store's arrays and attributes, and what is still to be computed of them."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import zarr
from jaxtyping import Int
from numpy.typing import ArrayLike, DTypeLike
from zarr.abc.buffer import Buffer
from zarr.storage import MemoryStore

from hazard.errors import InputError
from hazard.imt import units_in_words
from hazard.store import layout
from hazard.store.chunks import CHECKSUM, PACKING, is_whole
from hazard.store.folder import Claim
from hazard.store.layout import ATTRIBUTES, INDEX
from hazard.store.place import PARTIAL
from hazard.store.provenance import components, provenance
from hazard.store.tiling import Tiling
from hazard.study.plan import Plan

_READERS = 4


class Group:
    """A zarr group that xarray opens, drafted in memory and unfinished until `finish`.

    Format 2, since format 3 has no settled form yet for text or for consolidated metadata.
    """

    def __init__(self, claim: Claim, attributes: Mapping[str, Any]) -> None:
        self.place = claim.place / layout.STORE
        self._claim = claim
        self._coordinates: dict[str, set[str]] = {}
        self._draft: dict[str, Buffer] = {}
        self._group = zarr.create_group(
            MemoryStore(self._draft),
            zarr_format=2,
            attributes={"format_version": layout.FORMAT_VERSION, **(claim.earlier or attributes)},
        )

    def coordinate(self, name: str, dims: Sequence[str], values: ArrayLike, **attrs: str) -> None:
        if [name] != list(dims):
            self._coordinates[name] = set(dims)
        values = np.asarray(values)
        # Without a fill value, xarray cannot mistake a zero for a gap.
        array = self._array(
            name,
            dims,
            shape=values.shape,
            chunks=values.shape,
            dtype=values.dtype,
            fill=None,
            attrs=attrs,
        )
        array[...] = values

    def variable(
        self,
        name: str,
        sizes: Mapping[str, int],
        chunks: Mapping[str, int],
        dtype: DTypeLike = np.float32,
        **attrs: str,
    ) -> zarr.Array:
        """Floats read as NaN until they are written. Make the coordinates first."""
        beside = [other for other, dims in self._coordinates.items() if dims <= sizes.keys()]
        attrs |= {"coordinates": " ".join(beside)} if beside else {}
        chunk = tuple(chunks.get(dim, size) for dim, size in sizes.items())
        fill = np.nan if np.issubdtype(dtype, np.floating) else None
        return self._array(
            name,
            list(sizes),
            shape=tuple(sizes.values()),
            chunks=chunk,
            dtype=dtype,
            fill=fill,
            attrs=attrs,
        )

    def _array(
        self,
        name: str,
        dims: Sequence[str],
        *,
        shape: tuple[int, ...],
        chunks: tuple[int, ...],
        dtype: DTypeLike,
        fill: float | None,
        attrs: Mapping[str, str],
    ) -> zarr.Array:
        return self._group.create_array(
            name,
            shape=shape,
            chunks=chunks,
            dtype=np.dtype(dtype),
            fill_value=fill,
            filters=[PACKING],
            compressors=CHECKSUM,
            attributes={"_ARRAY_DIMENSIONS": list(dims), **attrs},
            config={"write_empty_chunks": True},
        )

    def write(self, files: Mapping[str, bytes]) -> None:
        self._claim.check()
        self.place.write(files)

    def remove(self, name: str) -> None:
        self._claim.check()
        self.place.remove(name)

    def swept(self) -> set[str]:
        """The keys in the store, once the files that an attempt left half written are removed."""
        there = set(self.place.sizes())
        partial = {key for key in there if key.endswith(PARTIAL)}
        for key in partial:
            self.remove(key)
        return there - partial

    def publish(self, complete: bool = False) -> None:
        """Let readers see the arrays. Of an earlier attempt's files, those that are right stay."""
        self._group.attrs["coordinates"] = " ".join(self._coordinates)
        marks = self._marks(complete)
        rest = {key: value.to_bytes() for key, value in self._draft.items() if key not in marks}
        # The attributes come first, since they make the folder ours.
        files = {ATTRIBUTES: marks[ATTRIBUTES], **rest, INDEX: marks[INDEX]}
        if self._claim.earlier:
            files = {key: data for key, data in files.items() if not self._holds(key, data)}
        self.write(files)

    def _holds(self, key: str, data: bytes) -> bool:
        found = self.place.read(key)
        if not key.rpartition("/")[2].startswith("."):
            return is_whole(found)
        try:
            return json.dumps(json.loads(found or b""), sort_keys=True) == json.dumps(
                json.loads(data), sort_keys=True
            )
        except ValueError:
            return False

    def finish(self, warnings: Sequence[str]) -> None:
        self._group.attrs["warnings"] = list(warnings)
        self.write(self._marks(complete=True))

    def _marks(self, complete: bool) -> dict[str, bytes]:
        self._group.attrs["complete"] = complete
        zarr.consolidate_metadata(self._group.store, zarr_format=2)
        return {key: self._draft[key].to_bytes() for key in (ATTRIBUTES, INDEX)}

    def sites_and_levels(self, plan: Plan) -> dict[str, int]:
        """Write the coordinates of `CURVE`, and give its sizes."""
        sites = plan.sites
        study = plan.study
        self.coordinate("site", ["site"], np.arange(len(sites)))
        self.coordinate("lon", ["site"], sites.lon, units="degrees_east")
        self.coordinate("lat", ["site"], sites.lat, units="degrees_north")
        self.coordinate("site_name", ["site"], sites.name)
        for key, values in layout.site_conditions(plan).items():
            comment = f"where a site has none of its own, a branch set on sites.{key} replaces this"
            self.coordinate(
                f"site_{key}", ["site"], values, units=layout.SITE_UNITS[key], comment=comment
            )
        self.coordinate("imt", ["imt"], study.imts)
        self.coordinate("level", ["level"], study.levels, units=level_units(plan))
        return {"site": len(sites), "imt": len(study.imts), "level": len(study.levels)}

    def picks(self, plan: Plan, dim: str, branches: Int[np.ndarray, " branch"]) -> None:
        """What these end branches took from each set, as coordinates along `dim`."""
        for branch_set in plan.tree.sets:
            name = branch_set.name
            dims = [dim]
            picks = plan.branches.picks[name][branches]
            if branch_set.distribution is None:
                picks = np.array(branch_set.labels)[picks]
            elif branch_set.labels:
                dims.append(layout.part_dim(name))
                self.coordinate(dims[1], dims[1:], branch_set.labels)
            self.coordinate(name, dims, picks)


def level_units(plan: Plan) -> str:
    return units_in_words(plan.study.imts)


def check_names(plan: Plan, more: Collection[str] = ()) -> None:
    taken = layout.RESERVED | set(more)
    taken |= {f"site_{key}" for key in layout.site_conditions(plan)}
    taken |= {layout.part_dim(s.name) for s in plan.tree.sets if s.distribution}
    for branch_set in plan.tree.sets:
        # A store's variables are folders, and many file systems ignore case.
        if branch_set.name.casefold() in taken:
            raise InputError(
                f"logic_tree.{branch_set.name}: the store already has something of this name; "
                f"call the set '{branch_set.name}_set' or the like"
            )
        taken.add(branch_set.name.casefold())


class Writer:
    """The store of one run's hazard curves, but for the chunks that workers write.

    They are to compute the tiles `missing`, and then to do the tasks `to_regroup`.
    """

    def __init__(self, claim: Claim, plan: Plan, tile_sites: int) -> None:
        if claim.earlier:
            _check_same_conditions(claim, plan)
        self.tiling = Tiling(plan, tile_sites)
        study = plan.study
        attributes = {
            "units": {"rate": "1/year", "level": level_units(plan), "site_vs30": "m/s"},
            "logic_tree": plan.tree.to_json(),
            "base_branch": {name: plan.tree[name].labels[i] for name, i in plan.base.items()},
            "mean_method": "exact" if plan.exact_mean else "sampled",
            "return_periods": study.return_periods,
            "tile_sites": tile_sites,
            "components": components(plan),
        }
        if study.sampling:
            attributes["sampling"] = study.sampling.model_dump(exclude={"file"})
        if study.probability_mean_years:
            attributes["probability_mean_years"] = study.probability_mean_years
        group = Group(claim, provenance(plan) | attributes)
        self._group = group
        curve = group.sites_and_levels(plan)
        tiled = layout.tiled(plan)
        if study.sampling:
            _sample_axis(group, plan)
        else:
            _set_axes(group, plan)
        group.coordinate("quantile", ["quantile"], study.quantiles)
        if "source_rate" in tiled:
            group.coordinate("source", ["source"], [s.name for s in plan.sources])
        branches = layout.branch_sizes(plan)
        weight = group.variable("weight", branches, {}, np.float64, long_name="branch weight")
        weight[...] = plan.branches.weight.reshape(weight.shape)
        for name, variable in tiled.items():
            chunks = {"site": tile_sites}
            sizes = variable.sizes | curve
            group.variable(name, sizes, chunks, units="1/year", long_name=variable.meaning)
        self._take_stock(resuming=bool(claim.earlier))
        group.publish(complete=self._complete)
        if self.to_regroup and group.place.local:
            (group.place.local / layout.WAITING).mkdir(exist_ok=True)  # workers make no folders

    def _take_stock(self, resuming: bool) -> None:
        """What is whole is done. There is no record that could say otherwise."""
        store = self._group.place
        tiling = self.tiling
        there = self._group.swept() if resuming else set()

        def has_chunk(chunk: int) -> bool:
            keys = tiling.chunk_keys(chunk).values()
            return all(key in there and is_whole(store.read(key)) for key in keys)

        def has_tile(tile: int) -> bool:
            key = tiling.waiting_key(tile)
            data = store.read(key) if key in there else None
            return tiling.checked_records(data, tiling.sites(tile)) is not None

        chunks = lacking(has_chunk, len(tiling))
        self._complete = not chunks and layout.WAITING not in store.names()
        self.missing = [tiling.tile_of_chunk(chunk) for chunk in chunks]
        self.to_regroup: list[int] = []
        if chunks and tiling.by_place:
            tiles = lacking(has_tile, len(tiling))
            # A chunk draws on most tiles, so a few lost chunks are quicker to compute as they are.
            if len(tiles) <= len(chunks):
                self.missing = tiles
                self.to_regroup = sorted({chunk // tiling.regrouped_chunks for chunk in chunks})

    def finish(self, warnings: Sequence[str] = ()) -> None:
        """Call it once the workers are done, even if they had nothing to do."""
        if self._complete:
            return
        self._group.remove(layout.WAITING)
        self._group.finish(warnings)
        self._complete = True


def _check_same_conditions(claim: Claim, plan: Plan) -> None:
    """The first release passed over a site file's other columns, so its tiles lack their effect."""
    stored = (claim.earlier or {})["coordinates"].split()
    for key in layout.site_conditions(plan):
        if f"site_{key}" not in stored:
            raise InputError(
                f"output: {claim.place} holds a run that did not use the sites' {key}; "
                "name a new folder, or add overwrite=true"
            )


def lacking(has: Callable[[int], bool], count: int) -> list[int]:
    # Futures for millions of tiles at once would not fit in memory.
    def in_share(first: int) -> list[int]:
        return [number for number in range(first, count, _READERS) if not has(number)]

    with ThreadPoolExecutor(_READERS) as pool:
        return sorted(number for share in pool.map(in_share, range(_READERS)) for number in share)


def _set_axes(group: Group, plan: Plan) -> None:
    for branch_set in plan.tree.sets:
        group.coordinate(branch_set.name, [branch_set.name], branch_set.labels)


def _sample_axis(group: Group, plan: Plan) -> None:
    group.coordinate("sample", ["sample"], np.arange(len(plan.branches)))
    group.coordinate("replicate", ["sample"], np.asarray(plan.branches.replicate))
    group.picks(plan, "sample", np.arange(len(plan.branches)))
    group.coordinate("bound", ["bound"], layout.BOUNDS)
