"""Tables set off by spaces, where a cell may be blank or hold several words."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hazard.tables import dates

# A unit in brackets belongs to the word before.
_HEADING = re.compile(r'(?:"[^"]*"|[^\s(\[]*[(\[][^()\[\]]*[)\]]\S*|\S+)(?: [(\[][^()\[\]]*[)\]])*')
_WORD = re.compile(r'"[^"]*"|\S+')
_DECIMAL = re.compile(r"(?<!\S)[-+]?\d*[.,]\d+(?!\S)")
_FIGURES = re.compile(r"(?<!\S)[-+]?\d.*\s[-+]?\d")
_CLOCK = re.compile(r"\d\d?:\d\d\S*")
_SAMPLE = 500
_AGREEING = 0.8

Span = tuple[int, int]


class Heading(NamedTuple):
    """A header, and where it is printed."""

    text: str
    span: Span


def headings(line: str) -> list[Heading]:
    """Find the words of a header line, less the mark of a comment."""
    line = re.sub(r"^\s*[#%]+", lambda mark: " " * len(mark[0]), line.expandtabs())
    return [Heading(found[0].strip('"'), found.span()) for found in _HEADING.finditer(line)]


def phrases(line: str, lines: Sequence[str], is_known: Callable[[str], object]) -> list[Heading]:
    """Find a line's headers, with those of several words, such as "Event ID", as one."""
    words = headings(line)
    sample = _sample(lines)
    lined_up = "  " in line.strip()
    fitting = sum(len(words) in (len(_words(x, False)), len(_words(x, True))) for x in sample)
    if not lined_up and 2 * fitting > len(sample):
        return words

    def apart(left: Span, right: Span) -> bool:
        """Whether each has values of its own below it."""
        both = 0
        for row in sample:
            spans = [word.span() for word in _WORD.finditer(row.expandtabs())]
            under = [
                {s for s in spans if s[0] < end and s[1] > start} for start, end in (left, right)
            ]
            both += bool(under[0] - under[1] and under[1] - under[0])
        return lined_up and 2 * both > len(sample)

    found = words[:1]
    for word in words[1:]:
        text, (start, end) = found[-1]
        phrase = f"{text} {word.text}"
        if word.span[0] == end + 1 and is_known(phrase) and not apart((start, end), word.span):
            found[-1] = Heading(phrase, (start, word.span[1]))
        else:
            found.append(word)
    return found


def by_position(line: str, spans: Sequence[Span]) -> list[str]:
    """Give each word to the header that is printed over it, or else nearest to it."""
    cells: list[list[str]] = [[] for _ in spans]
    at = 0
    before = None
    for word in _WORD.finditer(line.expandtabs()):
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in spans]
        # "11:36 AM" and "03 15 42.6" may run on beyond a short header.
        runs_on = (
            before
            and word.start() == before.end() + 1
            and (word[0].isalpha() or re.fullmatch(r"\d\d", before[0]))
        )
        if max(overlaps) > 0 or not runs_on:
            at = overlaps.index(max(overlaps))
        cells[at].append(word[0].strip('"'))
        before = word
    return [" ".join(words) for words in cells]


def splitter(found: Sequence[Heading], lines: Sequence[str]) -> Callable[[str], list[str]]:
    """Choose how to split rows: by their words, or by where these stand under the headers."""
    spans = [heading.span for heading in found]
    names = [heading.text.casefold() for heading in found]
    sample = _sample(lines)
    joined = _clock_shares_a_header(names, sample)

    def by_words(line: str) -> list[str]:
        return _words(line, joined)

    # A blank cell and one of two words would cancel in a count of words.
    if sample and all(_by_gaps(line, spans) for line in sample):
        return lambda line: _by_gaps(line, spans) or by_words(line)
    if all(len(by_words(line)) == len(spans) for line in filter(_FIGURES.search, lines)):
        return by_words
    if sum(_stands_under(line, spans, by_words(line)) for line in sample) >= _AGREEING * len(
        sample
    ):
        return lambda line: _by_gaps(line, spans) or by_position(line, spans)

    def with_a_long_end(line: str) -> list[str]:
        words = by_words(line)
        end = words[len(spans) - 1 :]
        if len(end) > 1 and re.match("place|loc|region|comment|remark|desc", names[-1]):
            return [*words[: len(spans) - 1], " ".join(end)]
        return words

    return with_a_long_end


def _sample(lines: Sequence[str]) -> list[str]:
    return list(filter(_FIGURES.search, lines[:: len(lines) // _SAMPLE + 1]))


def _clock_shares_a_header(names: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether a date and the clock after it are one cell."""
    if "date" in names and any(name.startswith("time") for name in names):
        return False
    words = _words(sample[len(sample) // 2], False) if sample else []
    over_clocks = [name for name, word in zip(names, words, strict=False) if _CLOCK.fullmatch(word)]
    if over_clocks and re.match("time|hh|hora|lat|lon|dep|mag", over_clocks[0]):
        return over_clocks[0].startswith(("lat", "lon", "dep", "mag"))
    fitting = [
        sum(len(_words(x, joined)) == len(names) for x in sample) for joined in (False, True)
    ]
    return fitting[1] > fitting[0]


def _words(line: str, with_clock: bool) -> list[str]:
    words: list[str] = []
    for word in _WORD.findall(line):
        after_date = with_clock and words and _CLOCK.fullmatch(word) and dates.split(words[-1])[0]
        if after_date:
            words[-1] += f" {word}"
        else:
            words.append(word.strip('"'))
    return words


def _by_gaps(line: str, spans: Sequence[Span]) -> list[str] | None:
    """The cells, if wide gaps part a row so that each stands under a header of its own."""
    cells = [""] * len(spans)
    for cell in re.finditer(r"\S+(?: \S+)*", line.expandtabs()):
        over = [
            i for i, (start, end) in enumerate(spans) if start < cell.end() and end > cell.start()
        ]
        if len(over) != 1 or cells[over[0]]:
            return None
        cells[over[0]] = cell[0].strip('"')
    return cells if sum(map(bool, cells)) > 1 else None


def _stands_under(line: str, spans: Sequence[Span], words: list[str]) -> bool:
    cells = by_position(line, spans)
    if len(words) == len(spans) and not any(re.search(r"[^\W\d] [^\W\d]", c) for c in cells):
        return cells == words
    # Two numbers under one header show that the headers are not lined up with their columns.
    crowded = any(
        len(_DECIMAL.findall(cell)) > 1 or (_DECIMAL.match(cell) and re.search(r" [-+]?\d", cell))
        for cell in cells
    )
    return not crowded and bool(cells[0]) and not re.search(r"\.\d+ +[^\W\d]{3}", " | ".join(cells))
