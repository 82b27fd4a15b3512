"""What all figures share."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import Container
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from hazard.errors import InputError
from hazard.tables.writer import replacing

LegendEntry = tuple[Artist | Container, object]  # what was drawn, and its label

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#666666"
PALETTE = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
FORMATS = (".png", ".svg", ".pdf")

_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (2.5, 2.5)))
_WIDE_FONTS = ("Noto Sans CJK JP", "WenQuanYi Zen Hei", "Arial Unicode MS", "Microsoft YaHei")
_SAVED: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.usetex": False,
    # Text that can be searched and edited; journals refuse the default Type 3 fonts.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


def plain(text: object) -> str:
    """Escape a user's text, since matplotlib reads what is between dollar signs as a formula."""
    shown = (" " if unicodedata.category(c) == "Cc" and c != "\n" else c for c in str(text))
    return "".join(shown).replace("$", r"\$")


def wrapped(*lines: object, width: int = 70) -> str:
    return plain("\n".join(textwrap.fill(str(line), width) for line in lines))


def line_style(number: int) -> dict[str, Any]:
    """One of thirty styles that differ even in grey. Yellow is too faint; black is the mean's."""
    return {"color": PALETTE[number % 6], "ls": _DASHES[number % len(_DASHES)]}


def legend(
    on: Axes | Figure, entries: Sequence[LegendEntry], width: int = 40, **where: Any
) -> None:
    """Add a legend with every label: left to itself, matplotlib drops one that starts with '_'."""
    handles: list[Any] = [drawn for drawn, _ in entries]  # matplotlib's stubs omit containers
    made = on.legend(handles, [" "] * len(entries), **where)
    made.get_frame().set_linewidth(0)
    for text, (_, label) in zip(made.get_texts(), entries, strict=True):
        text.set_text(wrapped(label, width=width))


def axes_or_new(axes: Axes | None, width_in: float, height_in: float) -> Axes:
    if axes is not None:
        return axes
    from matplotlib import pyplot  # only here, so that the commands never look for a screen

    return pyplot.figure(figsize=(width_in, height_in), layout="compressed").add_subplot()


def check_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FORMATS)}")


@contextmanager
def saved_figure(path: Path, width_in: float, height_in: float) -> Iterator[Figure]:
    check_format(path)
    installed = fontManager.get_font_names()
    fonts = ["sans-serif", *(name for name in _WIDE_FONTS if name in installed)]
    with matplotlib.rc_context(_SAVED | {"font.family": fonts}):
        figure = Figure(figsize=(width_in, height_in), dpi=200, layout="constrained")
        yield figure
        # A map's shape is fixed, so the page is cut to fit it.
        fit = "tight" if any(axes.get_aspect() != "auto" for axes in figure.axes) else None
        with replacing(path) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower(), bbox_inches=fit)
