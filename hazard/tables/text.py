"""From a file's bytes to its text, however an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from hazard.errors import InputError, warn

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, an .ods or .xlsb spreadsheet, or a damaged workbook",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"\x1f\x8b": "a gzip archive",
}


def read_text(path: Path) -> str:
    """Read a file in UTF-8, UTF-16, UTF-32 or, with a warning, Windows-1252.

    Returns
    -------
    text
        With Unix line ends.

    Raises
    ------
    InputError
        If the file cannot be read, or is not text.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(
                f"{path}: this is {kind}; save or unpack it as plain text (CSV), or as .xlsx"
            )
    text = _decode(data, path)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def half_width(text: str) -> str:
    """Give the full-width letters and digits of East Asian keyboards as plain ones."""
    return text if text.isascii() else text.translate(_HALF_WIDTH)


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or 0 in data:
            raise InputError(f"{path}: this is not a text file, or it was cut short") from None
        line = data.count(b"\n", 0, error.start) + 1
    # Code pages agree on digits and separators, so only names can come out wrong.
    warn(
        f"{path}, line {line}: not UTF-8, so read as Windows-1252; "
        "if names look wrong, save the file as UTF-8"
    )
    return data.decode("cp1252", errors="replace")
