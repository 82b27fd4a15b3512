"""Time the kernels and whole runs on this machine's GPU if it has one, and else on its CPU."""

import argparse
import compileall
import json
import os
import tempfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import feeding
import jax
import jobs
import locating
import regional
import rivals
from results import PARTS, draw, line

import hazard
from hazard.bench import machine
from hazard.bench.jobs import REGIONAL
from hazard.bench.measure import Bench
from hazard.execution.compilation import one_core_to_a_tile


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    add("--json", type=Path, default=Path("outputs/benchmarks.json"), help="a .png goes beside it")
    add("--openquake", type=Path, metavar="OQ", help="the path of its oq command")
    add("--sweep", type=Path, default=jobs.SWEEP, help="another study in place of sweep.yaml")
    add("--job", type=Path, default=REGIONAL, help="another for 'regional'")
    settings = list(regional.SETTINGS)
    add("--settings", nargs="+", choices=settings, default=settings, help="of OpenQuake, for it")
    add("--usgs", type=Path, metavar="DIR", help="with the two slab grids of the 2007 Alaska model")
    add("--repeats", type=int, default=3, help="of the short runs, whose median is taken")
    given = parser.parse_args()
    for path in filter(None, [given.openquake, given.sweep, given.job, given.usgs]):
        if not path.exists():
            parser.error(f"{path} does not exist")
    # Or this process would hold most of a GPU that the timed ones need.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    one_core_to_a_tile()
    # As an installation does, in case Python has been told to keep no bytecode.
    compileall.compile_dir(Path(hazard.__file__).parent, quiet=1)
    warnings.simplefilter("ignore", hazard.HazardWarning)
    results: dict[str, Any] = {
        "hardware": {"cpu": machine.processor(), "device": jax.devices()[0].device_kind},
        "versions": machine.versions(),
        "sweep": given.sweep.name if given.sweep == jobs.SWEEP else f"another {given.sweep.name}",
    }
    print(line("hardware", results["hardware"]))
    given.json.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        for part in given.only:
            print(f"\n{part}")
            for label, figures in _measured(part, given, Path(name)):
                print(line(label, figures), flush=True)
                results.setdefault(part, {})[label] = figures
                given.json.write_text(json.dumps(results, indent=1) + "\n")
    draw(results, given.json.with_suffix(".png"))
    print(f"\nWrote {given.json} and {given.json.with_suffix('.png')}")


def _measured(part: str, given: argparse.Namespace, folder: Path) -> Iterable[tuple[str, Any]]:
    device = ["compute=gpu"] if jax.default_backend() == "gpu" else []
    run = jobs.runner(folder, device, given.repeats)
    sweep = given.sweep.absolute()
    if part == "kernels":
        return _kernels(jax.local_devices()[0])
    if part == "feeding":
        return feeding.measure(folder)
    if part == "location":
        return locating.measure(folder)
    if part == "targets":
        found = jobs.targets(run, folder, sweep, given.usgs and given.usgs.absolute())
        return ((label, timing._asdict()) for label, timing in found)
    if part == "growth":
        return (
            (f"{size:,} {of}", {"of": of, "size": size, **timing._asdict()})
            for of, size, timing in jobs.growth(run)
        )
    oq = given.openquake and given.openquake.absolute()
    if part == "regional":
        return regional.compare(run, folder, given.job.absolute(), oq, given.settings)
    return (
        regional.larger(run, folder) if part == "larger" else rivals.compare(run, folder, sweep, oq)
    )


def _kernels(device: jax.Device) -> Iterable[tuple[str, Any]]:
    """The figures of `hazard bench`."""
    found = Bench().of(device)
    yield "matrix product", {"gflops": found["product_gflops"]}
    yield from found["kernels"].items()
    for name, figures in found["jobs"].items():
        yield f"some tiles of the {name} job", figures
    if not all(own["agrees"] for own in found["jobs"].values()):
        raise SystemExit(f"the rates of {found['name']} differ")


if __name__ == "__main__":
    main()
