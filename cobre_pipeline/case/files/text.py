"""Bytes to text, whichever way Windows or an editor saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from cobre_pipeline.case.files.messages import Faults, UnreadableError, described

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
    b"version https://git-lfs": "a Git LFS pointer",
}
_ACCENT_IN_UTF8 = re.compile(rb"\xc3[\x80-\xbf]")
_SAVE = "Save the file as UTF-8."


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if not path.is_file():
            there = path.is_symlink() or path.exists()
            message = "this is a folder, a device or a broken link." if there else "there is no such file."
            raise UnreadableError(message, "Check the path.")
        check_bytes(path.stat().st_size, limit_bytes)
        return path.read_bytes()
    except OSError as error:
        raise UnreadableError(f"it cannot be opened: {error.strerror}.", "Check its permissions.") from None


def check_bytes(size: int, limit_bytes: int, when: str = "") -> None:
    if size > limit_bytes:
        message = f"it is {size / 2**20:,.1f} MiB{when}; the limit is {limit_bytes / 2**20:,.0f} MiB."
        raise UnreadableError(message, "Check that it is the right file, and remove what the study does not use.")


def other_format(data: bytes) -> str | None:
    return next((name for start, name in _OTHER_FORMATS.items() if data.startswith(start)), None)


def read_text(path: Path, limit_bytes: int, faults: Faults) -> str:
    """The text with plain line ends and composed accents."""
    data = read_bytes(path, limit_bytes)
    if kind := other_format(data):
        raise UnreadableError(f"it is {kind}, whatever its name says.", "Export its content in the format of its name.")
    text = _decode(data, faults).lstrip("\ufeff")
    if not text or text.isspace():
        raise UnreadableError("the file is empty.", "Write or export it again, or delete it if it is optional.")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def place_in(text: str, offset: int) -> str:
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    return f"line {line}, column {column}"


def _decode(data: bytes, faults: Faults) -> str:
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "UTF-8")
    except UnicodeDecodeError as error:
        line = "line " + str(data.count(b"\n", 0, error.start) + 1)
        if encoding or _ACCENT_IN_UTF8.search(data):
            message = f"the encoding is {encoding or 'UTF-8'}, but this line has bytes in another."
            raise UnreadableError(message, "Type its accented letters again. " + _SAVE, line) from None
        first_accent = error.start
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise UnreadableError("the encoding is not UTF-8, UTF-16 or Windows-1252.", _SAVE, line) from None
    # Any bytes decode in some code page, so show what the guess made of them.
    start = max(first_accent - 15, text.rfind("\n", 0, first_accent) + 1)
    sample = described(text[start : first_accent + 15].partition("\n")[0].strip())
    fix = "If that is not what you wrote, save the file as UTF-8."
    faults.warn(line, "", f"the encoding is not UTF-8; read as Windows-1252, it says {sample}.", fix)
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each ASCII letter.
    return {(True, False): "UTF-16-BE", (False, True): "UTF-16-LE"}.get((data[:1] == b"\0", data[1:2] == b"\0"))
