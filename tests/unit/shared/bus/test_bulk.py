import gzip
import random

import pytest

from tieline_shared.bus.bulk import packed, unpacked


def test_a_message_comes_back_as_it_was_whether_packed_or_not():
    message = b'{"a":"%b"}' % random.Random(0).randbytes(200_000).hex().encode()
    assert unpacked(message) == message
    assert gzip.decompress(packed(message)) == unpacked(packed(message)) == message


def test_a_message_may_not_unpack_beyond_its_limit():
    body = gzip.compress(b"1" * 101)
    assert len(unpacked(body, 101)) == 101
    with pytest.raises(ValueError, match="over the limit of 100 bytes"):
        unpacked(body, 100)


@pytest.mark.parametrize("damage", [lambda b: b[:-9], lambda b: b[:10] + b"\xff" * 9 + b[19:]])
def test_a_damaged_message_is_refused(damage):
    with pytest.raises(ValueError, match="cannot be unpacked"):
        unpacked(damage(gzip.compress(bytes(range(200)))))
