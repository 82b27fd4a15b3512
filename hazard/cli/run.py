"""The commands that compute: `hazard run` and `hazard simulate`."""

import argparse
import time
from pathlib import Path

from hazard.cli import options
from hazard.cli.text import printable


def add_to(commands: options.Commands) -> None:
    parser = options.add_command(
        commands,
        "run",
        _run,
        "compute a study's hazard curves for every branch",
        """hazard run
        hazard run sites=railbelt imts=[pga,sa0.2,sa1.0]
        hazard run catalog=comcat
        hazard run logic_tree=watana_mmax_b sampling.samples=4096
        hazard run national/job.ini
        hazard run my/study.yaml calc.truncation=3 output=outputs/truncated
        hazard run my/study.yaml compute=slurm compute.workers=20 output=outputs/big
        hazard run -m sites.vs30=400,800 calc.truncation=2,3 output=outputs/sweep""",
    )
    options.add_study(parser)
    add_multirun(parser)
    parser.set_defaults(warns_last=True)
    parser = options.add_command(
        commands,
        "simulate",
        _simulate,
        "draw stochastic catalogues and their ground-motion fields",
        """hazard simulate sites=railbelt
        hazard simulate my/study.yaml simulation.catalogs=10000 simulation.years=50""",
    )
    options.add_study(parser)
    parser.set_defaults(warns_last=True)


def add_multirun(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="a run for each combination of KEY=A,B,..."
    )


def _run(given: argparse.Namespace) -> None:
    started = time.perf_counter()
    study, overrides = options.study_and_overrides(given.arguments)
    if study.lower().endswith(".ini"):
        from hazard.convert.head_start import start_openquake

        start_openquake(Path(study).expanduser())
    if given.multirun:
        from hazard.cli.summary import print_sweep
        from hazard.multirun import expand, run_sweep

        sweep = expand(study, overrides)
        output = run_sweep(sweep)
        for number, name in enumerate(sweep.names()):
            print(printable(f"{output}/{number}  {name}"))
        print_sweep(output, sweep.labels)
    else:
        from hazard.cli.summary import print_run
        from hazard.workflow import run_to_folder

        output = run_to_folder(study, overrides, progress=True)
        print_run(output)
    print(f"\nWrote {output} in {time.perf_counter() - started:.1f} s")


def _simulate(given: argparse.Namespace) -> None:
    from hazard.cli.summary import print_simulation
    from hazard.workflow import simulate_to_folder

    output = simulate_to_folder(*options.study_and_overrides(given.arguments), progress=True)
    print_simulation(output)
    print(f"\nWrote {output}")
