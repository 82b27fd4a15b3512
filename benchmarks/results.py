"""Compare two result files of suite.py."""

import argparse
import json
from pathlib import Path
from typing import Any

import pandas as pd

from hazard.plots.style import BLUE, legend, line_style, saved_figure

PARTS = ("kernels", "targets", "growth", "rivals", "regional", "larger", "feeding", "location")
_COMPARED = (
    *("seconds", "compile_s", "start_s", "calls_to_1000_sites", "host_share"),
    *("peak_mb", "worst_error", "cpu_ms_a_tile"),
)
_BARS = {
    "kernels": ("gflops", "Billions of operations a second"),
    "targets": ("seconds", "Whole process (s)"),
    "rivals": ("seconds", "The sweep (s); all but the table are scaled up"),
    "regional": ("seconds", "The regional job (s)"),
    "feeding": ("cpu_ms_a_tile", "The main process's CPU time for a tile (ms)"),
    "location": ("seconds", "Locating earthquakes (s)"),
    "larger": ("seconds", "The regional model, larger (s)"),
}


def line(label: str, figures: dict[str, Any]) -> str:
    shown = (f"{k} {v:.4g}" if isinstance(v, float) else f"{k} {v}" for k, v in figures.items())
    return f"  {label}: {', '.join(shown)}"


def compared(before: dict[str, Any], after: dict[str, Any]) -> pd.DataFrame:
    """A row for each figure that either has. Lower is better in all."""

    def flat(results: dict[str, Any]) -> dict[tuple[str, str, str], float]:
        return {
            (part, label, name): figures[name]
            for part in PARTS
            for label, figures in results.get(part, {}).items()
            for name in _COMPARED
            if name in figures
        }

    table = pd.DataFrame({"before": flat(before), "after": flat(after)})
    return table.assign(ratio=table["after"] / table["before"])


def draw(results: dict[str, Any], path: Path) -> None:
    parts = [part for part in (*_BARS, "growth") if part in results]
    rows = [(parts[i : i + 2] * 2)[:2] for i in range(0, len(parts), 2)]
    with saved_figure(path, 12, 1 + 3 * len(rows)) as figure:
        figure.suptitle(f"{results['hardware']['cpu']}; device: {results['hardware']['device']}")
        panels = figure.subplot_mosaic(rows)
        if "growth" in panels:
            _draw_growth(panels["growth"], pd.DataFrame(results["growth"].values()))
        for part, (key, label) in _BARS.items():
            if axes := panels.get(part):
                bars = {name: own[key] for name, own in results[part].items() if key in own}
                drawn = axes.barh(list(bars), list(bars.values()), color=BLUE, log=part == "rivals")
                axes.bar_label(
                    drawn, fmt=lambda x: f"{x:,.0f}" if x >= 100 else f"{x:.3g}", padding=2
                )
                axes.set(xlabel=label)
                axes.margins(x=0.15)
                axes.invert_yaxis()


def _draw_growth(axes: Any, growth: pd.DataFrame) -> None:
    keys = []
    for number, (of, rows) in enumerate(growth.groupby("of", sort=False)):
        times = rows["size"] / rows["size"].min()
        (drawn,) = axes.semilogx(times, rows["seconds"], marker="o", **line_style(number))
        keys.append((drawn, f"{of}, from {rows['size'].min():,}"))
    axes.set(xlabel="Times the first size", ylabel="Whole process (s)", ylim=(0, None))
    legend(axes, keys)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs=2, type=Path, metavar="JSON")
    try:
        before, after = (json.loads(path.read_text()) for path in parser.parse_args().files)
        about = [(key, before[key], after[key]) for key in ("hardware", "versions", "sweep")]
    except (OSError, ValueError, KeyError) as error:
        parser.error(f"not two result files of suite.py: {error}")
    for key, old, new in about:
        if old != new:
            print(f"{key} differs:\n  {old}\n  {new}")
    print(compared(before, after).to_string(float_format="{:.3g}".format, na_rep=""))


if __name__ == "__main__":
    main()
