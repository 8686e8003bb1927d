import gzip

import pytest

from tieline_shared.bus.bulk import LARGE_BYTES, packed, unpacked


def test_only_a_large_message_is_packed():
    small, large = (b"[" + b"1" * (size - 2) + b"]" for size in (LARGE_BYTES, LARGE_BYTES + 1))
    assert packed(small) == unpacked(small) == small
    assert gzip.decompress(body := packed(large)) == unpacked(body) == large


def test_a_message_may_not_unpack_beyond_its_limit():
    body = gzip.compress(b"1" * 101)
    assert len(unpacked(body, 101)) == 101
    with pytest.raises(ValueError, match="over the limit of 100 bytes"):
        unpacked(body, 100)


@pytest.mark.parametrize("damage", [lambda b: b[:-9], lambda b: b[:10] + b"\xff" * 9 + b[19:]])
def test_a_damaged_message_is_refused(damage):
    with pytest.raises(ValueError, match="cannot be unpacked"):
        unpacked(damage(gzip.compress(bytes(range(200)))))
