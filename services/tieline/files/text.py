"""Bytes to text, for every reader of users' files."""

import codecs
import re
from pathlib import Path

from tieline.files import limits
from tieline_shared.errors import InputError, Problem

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 1_000_000
_HAN = re.compile("[\u4e00-\u9fff]")
_NOT_ASCII = re.compile("[^\x00-\x7f]")
_PHONETIC = re.compile("[\u0180-\u02ff]")
_FIX = "save it as UTF-8"


def read_text(path: Path | str) -> str:
    """A file's text in UTF-8, UTF-16 or GB18030, with \\n line ends. Raises InputError."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: Path | str) -> bytes:
    """A file within the limit on size. Raises InputError."""
    try:
        with Path(path).open("rb") as file:
            # A pipe has no size to ask for.
            size = Path(path).stat().st_size
            data = b"" if size > limits.MAX_FILE_BYTES else file.read(limits.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(Problem("no such file", str(path))) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(Problem(f"cannot be read: {cause}", str(path))) from None
    if max(size, len(data)) > limits.MAX_FILE_BYTES:
        cause = f"is larger than the limit of {limits.MAX_FILE_BYTES / 1e6:g} MB"
        raise InputError(Problem(cause, str(path)))
    return data


def decode(data: bytes, file: str) -> str:
    encoding = _marked_encoding(data) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"byte 0x{data[error.start]:02X} is not UTF-8, UTF-16 or GBK text; {_FIX}"
        raise InputError(Problem(cause, file, row)) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Tables are mostly digits and separators, which UTF-16 pads with zeros on one side.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unmarked_encoding(data: bytes) -> str:
    """UTF-8, unless the bytes read as everyday Chinese in GB18030 and do not in UTF-8."""
    first = re.search(b"[\x80-\xff]", data)
    if first is None:
        return "utf-8"
    sample = data[first.start() : first.start() + _SAMPLE_BYTES]
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    damaged = as_utf8.count("\ufffd")
    if not damaged:
        # A few words, such as 山, are valid in both. In UTF-8 they are phonetic signs.
        mistaken = _PHONETIC.search(as_utf8) and _everyday_share(sample) == 1
        return "gb18030" if mistaken and not _HAN.search(as_utf8) else "utf-8"
    if len(_HAN.findall(as_utf8)) > damaged:
        return "utf-8"
    # Western code pages and Big5 often decode as GB18030 too, but into rare characters.
    return "gb18030" if _everyday_share(sample) >= 0.75 else "utf-8"


def _everyday_share(sample: bytes) -> float:
    """Of the characters beyond ASCII, read as GB18030, the share that GB2312 has too."""
    found = "".join(_NOT_ASCII.findall(sample.decode("gb18030", "replace")))
    return len(found.encode("gb2312", "ignore")) / 2 / len(found)
