"""Very large messages, or very many, between a run's own processes.

Redis and its clients each copy a message several times, and a D-2 result can exceed 100 MB.
"""

import ctypes
import io
import sys
import zlib
from collections.abc import Iterable

LARGE_BYTES = 16 * 2**20
# No JSON begins as gzip does.
_PACKED = b"\x1f\x8b"
_GZIP = 16 + zlib.MAX_WBITS
# A piece unpacks to at most a thousand times this.
_PIECE_BYTES = 2**16


def packed(body: bytes) -> bytes:
    return zlib.compress(body, level=1, wbits=_GZIP)


def unpacked(body: bytes, max_bytes: int = sys.maxsize) -> bytes:
    """A message as JSON, whether it came packed or not. Raises ValueError."""
    if not body.startswith(_PACKED):
        return body
    # Piece by piece, since zlib would hold the whole message twice.
    whole, unpacking = io.BytesIO(), zlib.decompressobj(_GZIP)
    try:
        for start in range(0, len(body), _PIECE_BYTES):
            whole.write(unpacking.decompress(body[start : start + _PIECE_BYTES]))
            if whole.tell() > max_bytes:
                raise ValueError(f"unpacked, it is over the limit of {max_bytes:,} bytes")
    except zlib.error as error:
        raise ValueError(f"it cannot be unpacked: {error}") from None
    if not unpacking.eof:
        raise ValueError("it cannot be unpacked: its end is missing")
    return whole.getvalue()


def is_bulky(bodies: Iterable[bytes]) -> bool:
    return sum(LARGE_BYTES if b.startswith(_PACKED) else len(b) for b in bodies) >= LARGE_BYTES


def release_memory() -> None:
    """Gives freed memory back to the system. The GNU C library would keep it for this process."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
