"""What we tell users when their input is wrong or doubtful."""

import difflib
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """The error for bad input. Its message names the file and line, or the key, and the mend.

    Examples
    --------
    >>> try:
    ...     hazard.tornado(run, site="Watanna")
    ... except hazard.InputError as error:
    ...     print(error)
    no site 'Watanna'; did you mean 'Watana'?
    """


class HazardWarning(UserWarning):
    """The warning that a result may not mean what the user expects. The run goes on.

    Examples
    --------
    To stop at the first such warning:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=hazard.HazardWarning):
    ...     hazard.tornado(run, return_period=0.001)
    Traceback (most recent call last):
    hazard.errors.HazardWarning: 0.001 years is off the end of a hazard curve, ...
    """


class RangeWarning(HazardWarning):
    """The warning that a ground-motion model is used beyond the range that its authors state.

    Examples
    --------
    To silence these, and no other `HazardWarning`:

    >>> import warnings
    >>> warnings.filterwarnings("ignore", category=hazard.RangeWarning)
    """


class DefaultWarning(HazardWarning):
    """The warning that a default cuts off or simplifies something that counts.

    Examples
    --------
    Stating the key that it names ends it. To silence them all:

    >>> import warnings
    >>> warnings.filterwarnings("ignore", category=hazard.DefaultWarning)
    """


class TrustWarning(HazardWarning):
    """That a study reaches outside itself. It cannot wait for the end of the run."""


LEAST_SHARE = 0.01
_in_study = ContextVar("in_study", default=False)


@contextmanager
def studying() -> Iterator[None]:
    """Within it, a doubt that touches under `LEAST_SHARE` stays in the log."""
    token = _in_study.set(True)
    try:
        yield
    finally:
        _in_study.reset(token)


def warn(
    message: str, kind: type[HazardWarning] = HazardWarning, share: float | None = None
) -> None:
    """`share` is the part of the result that the doubt touches, where it is known; 1 is all."""
    if share is not None and share < LEAST_SHARE and _in_study.get():
        logging.getLogger("hazard").info("note: %s", message)
        return
    record(message)
    warnings.warn(message, kind, stacklevel=2)


def record(message: str) -> None:
    """Put a warning in the log of the run at hand, and so in its store."""
    logging.getLogger("hazard").info("warning: %s", message, extra={"warning": message})


def suggest(wrong: object, choices: Iterable[object], most: int = 12) -> str:
    """Word a hint: the nearest right name if there is one, and else the choices."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    typed = str(wrong).casefold()
    near = difflib.get_close_matches(typed, names, n=1)
    near = near or [
        name
        for name in names
        if min(len(typed), len(name)) > 2 and (typed in name or typed.startswith(name))
    ]
    if near:
        return f"did you mean '{names[near[0]]}'?"
    listed = list(names.values())
    return f"choose from: {', '.join(listed[:most])}{', ...' if len(listed) > most else ''}"
