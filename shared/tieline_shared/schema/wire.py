"""Reading and writing a message's JSON around the tables of its orders.

Pydantic builds a tree of a whole message before it checks any of it, which for a large result takes
gigabytes. So it is given only what lies between the tables.
"""

import re
from contextlib import suppress
from typing import Any, Self

from pydantic import ValidationError
from pydantic_core import to_json

from tieline_shared.schema.base import Model
from tieline_shared.schema.segments import Segments, SetAside

# A quote that follows a letter is never inside a text, so these are found only at a key's end.
_KEY_ENDS = (b"mw", b"mwh")
_TABLE_FOLLOWS = b'":[['
_MARK = to_json(SetAside.MARK).strip(b'"')
_STAND_IN = re.compile(b'"%b[0-9]+"' % re.escape(_MARK))


class Message(Model):
    # No docstring: this is the base of what travels on a stream. Its JSON is pydantic's own.

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **options: Any) -> Self:
        if isinstance(json_data, bytes) and not options:
            rest, tables = _without_tables(json_data)
            # Otherwise the message is read as it came, so that an error shows just what was sent.
            if tables and rest.count(_MARK) == len(tables):
                with suppress(ValidationError):
                    message = super().model_validate_json(rest, context=tables)
                    if not tables:
                        return message
        return super().model_validate_json(json_data, **options)

    def model_dump_json(self, **options: Any) -> str:
        return super().model_dump_json(**options) if options else self.encoded().decode()

    def encoded(self, end: bytes = b"") -> bytes:
        """Its JSON, and then `end`."""
        tables, serializer = SetAside(), self.__pydantic_serializer__
        rest = serializer.to_json(self, context=tables)
        if not tables:
            return rest + end
        first, *others = _STAND_IN.split(rest)
        if len(others) != len(tables):
            # Some name looks like a stand-in.
            return serializer.to_json(self) + end
        pairs = zip(tables.values(), others, strict=True)
        return b"".join([first, *(x for table, after in pairs for x in (table.text, after)), end])


def _without_tables(text: bytes) -> tuple[bytes, SetAside]:
    """Puts a stand-in for each table. A field that may hold `Segments` takes its own back."""
    pieces, tables, copied, searched = [], SetAside(), 0, 0
    while (key_end := text.find(_TABLE_FOLLOWS, searched)) >= 0:
        start = key_end + len(b'":')
        if (last := text.find(b"]]", start)) < 0:
            break
        searched = last + len(b"]]")
        if text.endswith(_KEY_ENDS, 0, key_end):
            with suppress(ValidationError):
                stand_in = tables.add(Segments.read(text[start:searched]))
                pieces += [text[copied:start], to_json(stand_in)]
                copied = searched
    return b"".join([*pieces, text[copied:]]), tables
