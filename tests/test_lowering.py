"""Every kernel, lowered for CUDA. This needs no GPU, and runs on none.

A GPU multiplies float32 with ten bits unless told otherwise, and sums a scatter in any order.
"""

import importlib
import pkgutil
import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from fault_cases import EDGES, FLOATING, listed, plane, study_of, whole
from support import make_plan, write_study
from test_sources import AREA, CRUST, FAULT

import hazard
from hazard.calculators.classical import compute
from hazard.context import FIELDS, Context
from hazard.engine import direct as engine
from hazard.engine import probe, tile_sum, workspace
from hazard.gmm import model, registry
from hazard.kernels import (
    breakdown,
    direct,
    exceedance,
    fields,
    hypocentres,
    motion,
    reducers,
    smoothing,
    stages,
    table,
    tile,
)
from hazard.location.models import media_of, read_models
from hazard.sources import mfd
from hazard.study.mixtures import GmmBranch


def of(*sizes):
    return [np.ones(size, np.float32) for size in sizes]


def calls():
    """Each kernel, with arguments of the right shapes."""
    key, numbers = jax.random.key(0), np.arange(4, dtype=np.uint32)
    crustal = registry.find_model("zhao_2006", "crustal")
    gmm = engine.gmm_settings([GmmBranch(crustal, 0, 0, (-3, 3), vs30=760)], [crustal])[0]
    yield motion.adjusted, [*of((2, 4), (2, 4), (2, 4)), gmm]
    yield exceedance.chances, [*of((3,), (2, 4), (2, 4)), gmm]
    yield tile.no_rates, [(4, 4, 2, 8)]
    yield smoothing.gaussian_sum, of((3, 4), (3, 8), (8,), ())
    yield smoothing.gaussian_slope, of((3, 4), (3, 8), (8,), ())
    yield fields.random_bits, [key, numbers, 3]
    yield fields.normal_terms, [key, numbers, numbers, 2]
    yield fields.correlated, of((4, 5), (5, 5))
    yield fields.field_g, [motion.Motion(*of(*[(2, 4, 5)] * 3)), *of((2, 4), (2, 4, 5)), gmm]
    [(_, graded)] = media_of([read_models(None, None)[0]["east_1979"]], [-1])
    yield hypocentres.arrivals, [graded, numbers, *of((4, 4, 8), (4, 4, 8))]
    fit = hypocentres.Fit(*of((3, 2), 2, 2, 2, (3, 2), (3, 3, 2), (3, 2)))
    trials = hypocentres.Trials(fit, *of((3, 2), *[2] * 7))
    yield hypocentres.advance, [1.0, trials, *of((4, 8, 2), (8, 2), (8, 2))]
    for conserve in ("rate", "a", "moment"):
        yield mfd._jacobian, [conserve, *of((8,), (), (), ())]


CONTEXT = Context(**dict(zip(FIELDS, of(*[(4,)] * len(FIELDS)), strict=True)))


def faults(kernel, arguments):
    text = jax.export.export(kernel, platforms=["cuda"])(*arguments).mlir_module()
    products = re.findall(r"stablehlo\.(?:dot|convolution).*", text)
    rounded = [line for line in products if line.count("HIGHEST") != 2]
    return ["rounded product"] * bool(rounded) + ["scatter"] * ("stablehlo.scatter" in text)


def test_kernels_keep_full_precision_and_have_no_scatter():
    assert not [(kernel, bad) for kernel, given in calls() if (bad := faults(kernel, given))]


TILE_KERNELS = tile.add_step, tile.summarised, tile.whole_tile


def real_calls(monkeypatch, work):
    """One for each form that would be compiled. Only their arguments are kept, and none is run."""
    seen = {}

    def recorded(kernel, *given):
        leaves, structure = jax.tree.flatten(given)
        shapes = (np.shape(x) if hasattr(x, "shape") else x for x in leaves)
        seen[kernel, structure, *shapes] = kernel, given
        return jax.tree.map(lambda x: np.ones(x.shape, x.dtype), kernel.eval_shape(*given))

    with monkeypatch.context() as patch:
        patch.setattr(engine, "direct_sum", partial(recorded, direct.direct_sum))
        for kernel in TILE_KERNELS:
            patch.setattr(tile, kernel.__name__, partial(recorded, kernel))
        patch.setattr(probe, "TOLERANCE", np.inf)
        work()
    return list(seen.values())


def test_so_do_a_tile_in_a_gpus_shapes_and_every_reducer(monkeypatch, tabled):
    zone = AREA | {"ruptures": {"strike": 30}, "spacing_km": 30}
    study = write_study(sources={"fault": FAULT | {"spacing_km": 9}, "zone": zone}, **CRUST)
    run = hazard.run(study, ["calc.method=direct"])
    many = "sites.grid={lon:[0,1],lat:[0,1],spacing_deg:0.25}", "compute.tile_sites=2"

    def work():
        hazard.scenario(study, source="fault", imts="PGA")
        with np.errstate(all="ignore"):
            hazard.disaggregate(run, level=0.1)
            hazard.conditional_spectrum(run, level=0.1)
            hazard.derivatives(run, return_period=475)
        monkeypatch.setitem(workspace.BLOCK_SHAPES, "cpu", workspace.BLOCK_SHAPES["gpu"])
        monkeypatch.setattr(stages, "for_a_cpu", lambda: False)
        compute(make_plan(study, ["probability_mean_years=50"]))
        monkeypatch.setattr(tile_sum, "FEWEST_JOINED_SITES", 20)
        hazard.run(study, ["calc.method=direct", *many])

    found = real_calls(monkeypatch, work)
    assert {kernel for kernel, _ in found} == {direct.direct_sum, *TILE_KERNELS}
    used = {given[0] for kernel, given in found if kernel is direct.direct_sum}
    used |= {given[1].form.reducer for kernel, given in found if kernel is tile.add_step}
    classes = [
        x for m in (reducers, table, breakdown) for x in vars(m).values() if isinstance(x, type)
    ]
    assert set(map(type, used)) == {kind for kind in classes if hasattr(kind, "zeros")}
    assert {own.azimuths > 1 for own in used if isinstance(own, table.Profile)} == {False, True}
    assert not [kernel for kernel, given in found if faults(kernel, given)]


def on_surfaces(copies):
    """No two copies have the same mesh, or as many probabilities."""
    sources = {}
    for n in range(copies):
        edges = [edge[: 3 - n % 2] for edge in EDGES]
        counts = [[1 / (n + 2)] * (n + 2)] * 3
        sources[f"c{n}"] = FLOATING | {"type": "complex_fault", "edges": edges, "spacing_km": 4 + n}
        sources[f"w{n}"] = whole(*(plane((0, 9 * k), (0, 9 * k + 8)) for k in range(n + 1)))
        sources[f"p{n}"] = listed(50, probabilities=counts)
    return study_of(sources, model="boore_2014")


def test_so_do_ruptures_with_lines_and_with_counts(monkeypatch):
    def work():
        compute(make_plan(on_surfaces(1)))
        hazard.scenario("study.yaml", source="c0", site="s0", imts="PGA")

    found = real_calls(monkeypatch, work)
    blocks = [given[1].page.blocks for kernel, given in found if kernel is tile.add_step]
    forms = {(bool(own.ruptures.lines), bool(own.ruptures.counts)) for own in blocks}
    assert forms == {(True, False), (True, True)}
    assert not [kernel for kernel, given in found if faults(kernel, given)]


def test_more_sources_on_surfaces_need_no_more_compilations(monkeypatch):
    few, many = (
        real_calls(monkeypatch, lambda copies=copies: compute(make_plan(on_surfaces(copies))))
        for copies in (6, 12)
    )
    assert len(many) == len(few) == 5  # four forms of rupture, and the summary


def test_so_do_the_models():
    for forms in registry.models().values():
        for form in forms.values():
            periods_s = form.table["period"][-1:].tolist()
            assert not faults(jax.jit(partial(form.predict, periods_s)), [CONTEXT]), form.name


def test_no_kernel_is_left_out():
    names = (found.name for found in pkgutil.walk_packages(hazard.__path__, "hazard."))
    modules = [importlib.import_module(name) for name in names if name != "hazard.__main__"]
    jitted = {
        x for m in modules for x in vars(m).values() if isinstance(x, type(direct.direct_sum))
    }
    ours = {kernel for kernel in jitted if not kernel.__module__.startswith("jax")}
    assert ours == {kernel for kernel, _ in calls()} | {
        model._predict,
        direct.direct_sum,
        *TILE_KERNELS,
    }


@pytest.mark.parametrize(
    ("function", "fault"),
    [(jnp.matmul, "rounded product"), (lambda x, y: x.at[y.astype(int)].add(1), "scatter")],
)
def test_the_check_can_fail(function, fault):
    assert faults(jax.jit(function), of((4, 4), (4,))) == [fault]
