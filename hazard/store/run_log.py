"""A run's log. It is held in memory at first, since bad input must leave no folder."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hazard.errors import InputError
from hazard.store.folder import LOG, Claim

_SAVE_EVERY_S = 2.0


class RunLog(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        self._lines: list[str] = []
        self.warnings: dict[str, None] = {}  # each once, in order

    def emit(self, record: logging.LogRecord) -> None:
        self._lines.append(self.format(record) + "\n")
        if message := getattr(record, "warning", None):
            self.warnings[message] = None

    @contextmanager
    def saved_in(self, claim: Claim) -> Iterator[None]:
        """After the lines of earlier attempts. Object stores cannot append, so it is rewritten."""
        before = claim.place.read(LOG) or b""
        saved = 0
        ended = threading.Event()

        def save() -> None:
            nonlocal saved
            with suppress(OSError, InputError):  # on a full disk, the store's error says more
                if (count := len(self._lines)) > saved:
                    claim.check()
                    text = "".join(self._lines[:count])
                    claim.place.write({LOG: before + text.encode(errors="replace")})
                    saved = count

        def keep_saving() -> None:
            while not ended.wait(_SAVE_EVERY_S):
                save()

        save()
        saving = threading.Thread(target=keep_saving, daemon=True)
        saving.start()
        try:
            yield
        except BaseException as error:
            logging.getLogger("hazard").info("stopped: %s", str(error) or type(error).__name__)
            raise
        finally:
            ended.set()
            saving.join()
            save()


@contextmanager
def recorded() -> Iterator[RunLog]:
    log = logging.getLogger("hazard")
    handler = RunLog()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield handler
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
