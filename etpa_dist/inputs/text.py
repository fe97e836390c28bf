"""From a path to bytes, and from bytes to text."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import refuse_beyond

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp1250"]


def read_bytes(path: Path, limit: int) -> bytes:
    with _failures_explained():
        refuse_beyond(path.stat().st_size, limit, "bytes")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    refuse_beyond(len(data), limit, "bytes")
    return data


def read_start(path: Path, count: int) -> bytes:
    with _failures_explained(), path.open("rb") as file:
        return file.read(count)


@contextmanager
def _failures_explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("no such file") from None
    except IsADirectoryError:
        raise InputError("this is a folder: name a file in it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', error)}") from None


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, with no byte-order mark and with "\\n" between lines. A guessed code page is noted."""
    encoding = _marked(data) or encoding or _declared(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'unknown encoding {encoding!r}: set users.encoding to one such as "cp1252"') from None
    except ValueError as error:
        if encoding:
            raise InputError(f"this is not {encoding} text ({error}): save it as UTF-8") from None
        encoding, text = _guessed(data)
        notes.append(f"The text is not UTF-8, and was read as {encoding}. If ids look wrong, set users.encoding.")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"line {line} holds a NUL byte, so this is damaged text or a kind of file that is not read. "
            "Give CSV, TSV, a spreadsheet, GeoJSON, KML, KMZ, GPX, a Shapefile, a GeoPackage, Parquet or Arrow"
        )
    return _unfenced(text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text)


def _unfenced(text: str) -> str:
    """Without the Markdown fence that comes along when text is pasted. Lines keep their numbers."""
    if opening := re.match(r"\s*```\w*(?=\n)", text):
        return "\n" * opening[0].count("\n") + text[opening.end() :].rstrip().removesuffix("```")
    return text


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without its mark shows in the zero that goes with each Latin letter or digit.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 + min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared(data: bytes) -> str | None:
    declaration = _DECLARED.match(data[:200])
    return declaration[1].decode() if declaration else None


def _guessed(data: bytes) -> tuple[str, str]:
    """The name of an encoding, and the text in it."""
    code_page = _code_page(data)
    text = data.decode("utf-8", errors="surrogateescape")
    if code_page != "cp1252" or not re.search("[\x80-\u2fff]", text):
        return code_page, data.decode(code_page, errors="replace")
    # Some of it is UTF-8, as when two programs have written to one file.
    stray = re.compile("[\udc80-\udcff]+")
    mended = stray.sub(lambda run: run[0].encode(errors="surrogateescape").decode(code_page, errors="replace"), text)
    return "UTF-8 mixed with cp1252", mended


def _code_page(data: bytes) -> str:
    """Western, unless whole words lie beyond ASCII: detectors are unreliable on a few accented letters."""
    sample = data[:50_000]
    with suppress(UnicodeError):
        if not re.search(r"[^\0-\x7f]{4}", sample.decode("cp1252")):
            return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=_OTHER_SCRIPTS).best()
    return match.encoding if match else "cp1252"
