"""The problem that a result answers."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from ._arrays import Array, Dense, as_array, dense, download, is_object
from ._errors import CannotVerify
from ._http import Connection
from ._uploads import Upload


class Blocks(Protocol):
    """Something for each block of a problem's rows, held where that block is."""

    def beside(self, array: Any, function: Callable[..., Any], *arguments: Any) -> "Blocks": ...

    def gather(self, function: Callable[..., Any], *arguments: Any) -> list[Any]: ...


class Inputs:
    """A problem's fields: the caller's own objects, and references that are downloaded when they are needed."""

    def __init__(self, given: Mapping[str, Any], connection: Connection | None, blocks: Blocks | None = None) -> None:
        self.given, self._connection, self.blocks = given, connection, blocks

    def __reduce__(self) -> tuple[Any, ...]:
        """A result can be pickled, and leaves its connection behind."""
        return Inputs, (self.given, None)

    @property
    def connection(self) -> Connection | None:
        """None once the client has been closed, or the result pickled."""
        return None if self._connection is None or self._connection.http.is_closed else self._connection

    def within(self, given: Mapping[str, Any]) -> "Inputs":
        """The fields of an object that stands in the problem."""
        return Inputs(given, self._connection)

    def get(self, field: str, default: Any = None) -> Any:
        value = self.given.get(field)
        return default if value is None else value

    def numbers(self, field: str) -> Array:
        return self.read_numbers(self.given[field], field)

    def vector(self, field: str, length: int) -> Dense:
        """A field of weights, which are 1 by default."""
        return np.ones(length) if self.get(field) is None else dense(self.numbers(field)).ravel()

    def read_numbers(self, value: Any, field: str) -> Array:
        """In double precision, as the server reads it."""
        array = self.read(value, field)
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)

    def read(self, value: Any, field: str) -> Array:
        if isinstance(value, Upload):
            value = {"id": value.id, **value.selectors}
        if not is_object(value):
            return as_array(value, field)
        if value.keys() - {"name"} != {"id"}:
            raise CannotVerify(
                f"{field} is given by {sorted(value)}; pass it as an array, or as a whole upload or member"
            )
        if (connection := self.connection) is None:
            raise CannotVerify(f"{field} is on the server, and the client has been closed")
        path = f"/v1/arrays/{value['id']}"
        description, name = connection.json("GET", path), value.get("name")
        member = next((own for own in description.get("members", ()) if own["name"] == name), description)
        return download(connection, f"{path}/data", member, name)
