"""The plainest Parquet: uncompressed columns of doubles or of text.

Of the formats that name their columns it alone has types and exact numbers, so the server has nothing to guess.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ._arrays import Dense

PAGE_ROWS = 1 << 16
# Parquet's numbers for types and encodings.
DOUBLE, BYTE_ARRAY, UTF8, REQUIRED, PLAIN, RLE = 5, 6, 0, 0, 0, 3


class Field(NamedTuple):
    """A value in Thrift's compact protocol, and the code of its type."""

    type: int
    data: bytes


def write(names: Sequence[str], columns: Sequence[Dense]) -> bytes:
    """No cell is null: a missing number is NaN, and missing text is empty."""
    rows, pieces, offset = len(columns[0]), [b"PAR1"], 4
    schema, chunks = [_struct({4: _text("table"), 5: _i32(len(columns))})], []
    for name, column in zip(names, columns, strict=True):
        is_text = column.dtype.kind != "f"
        kind = _i32(BYTE_ARRAY if is_text else DOUBLE)
        schema.append(_struct({1: kind, 3: _i32(REQUIRED), 4: _text(name), **({6: _i32(UTF8)} if is_text else {})}))
        pieces.append(b"".join(_pages(column, is_text)))
        size, start = _i64(len(pieces[-1])), _i64(offset)
        about = {1: kind, 2: _list([_i32(PLAIN)]), 3: _list([_text(name)]), 4: _i32(0), 5: _i64(rows)}
        chunks.append(_struct({2: start, 3: _struct({**about, 6: size, 7: size, 9: start})}))
        offset += len(pieces[-1])
    group = _struct({1: _list(chunks), 2: _i64(offset - 4), 3: _i64(rows)})
    footer = _struct({1: _i32(1), 2: _list(schema), 3: _i64(rows), 4: _list([group])}).data
    return b"".join([*pieces, footer, len(footer).to_bytes(4, "little"), b"PAR1"])


def _pages(column: Dense, is_text: bool) -> Iterator[bytes]:
    for start in range(0, len(column), PAGE_ROWS):
        cells = column[start : start + PAGE_ROWS]
        if is_text:
            data = b"".join(len(cell).to_bytes(4, "little") + cell for cell in map(str.encode, cells))
        else:
            data = np.asarray(cells, "<f8").tobytes()
        page = _struct({1: _i32(len(cells)), 2: _i32(PLAIN), 3: _i32(RLE), 4: _i32(RLE)})
        yield _struct({1: _i32(0), 2: _i32(len(data)), 3: _i32(len(data)), 5: page}).data
        yield data


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def _i32(value: int) -> Field:
    return Field(5, _varint(2 * value))


def _i64(value: int) -> Field:
    return Field(6, _varint(2 * value))


def _text(text: str) -> Field:
    data = text.encode()
    return Field(8, _varint(len(data)) + data)


def _list(items: Sequence[Field]) -> Field:
    head = bytes([min(len(items), 15) << 4 | items[0].type]) + (_varint(len(items)) if len(items) >= 15 else b"")
    return Field(9, head + b"".join(item.data for item in items))


def _struct(fields: dict[int, Field]) -> Field:
    """The ids must rise, by at most 15 at a time."""
    pieces, last = [], 0
    for id, field in fields.items():
        pieces += [bytes([(id - last) << 4 | field.type]), field.data]
        last = id
    return Field(12, b"".join(pieces) + b"\0")
