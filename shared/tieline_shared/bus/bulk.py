"""Very large messages between a run's own processes.

Redis and its clients each copy a message several times, and a D-2 result can exceed 100 MB.
"""

import ctypes
import gzip
import io
import sys
import zlib
from collections.abc import Iterable

LARGE_BYTES = 16 * 2**20
# No JSON begins as gzip does.
_PACKED = b"\x1f\x8b"
_PIECE_BYTES = 2**20


def packed(body: bytes) -> bytes:
    """Compressed, if it is large."""
    return gzip.compress(body, compresslevel=1, mtime=0) if len(body) > LARGE_BYTES else body


def unpacked(body: bytes, max_bytes: int = sys.maxsize) -> bytes:
    """The inverse of `packed`. Raises ValueError."""
    if not body.startswith(_PACKED):
        return body
    whole = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(body)) as pieces:
            while whole.write(pieces.read(_PIECE_BYTES)):
                if whole.tell() > max_bytes:
                    raise ValueError(f"unpacked, it is over the limit of {max_bytes:,} bytes")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"it cannot be unpacked: {error}") from None
    return whole.getvalue()


def is_bulky(bodies: Iterable[bytes]) -> bool:
    return sum(LARGE_BYTES if b.startswith(_PACKED) else len(b) for b in bodies) >= LARGE_BYTES


def release_memory() -> None:
    """Gives freed memory back to the system. The GNU C library would keep it for this process."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
