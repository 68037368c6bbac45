"""Uploads, each sent once.

An id is a hash of an array's content, so it never comes to mean another array. The id that a server gave for some
bytes is noted under their SHA-256, and is used again whenever the server confirms that it still has that id.
"""

import contextlib
import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ._errors import ApiError
from ._http import Connection, Pieces


@dataclass(frozen=True)
class Upload:
    """An array on the server. It stands wherever an array does."""

    id: str
    description: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """What the server says of it: `shape`, `columns`, `members`, and under `detected` how the file was read."""
    selectors: Mapping[str, Any] = field(default_factory=dict)
    categories: tuple[str, ...] = ()
    """The columns that had the type `category`, if it was a DataFrame."""

    def select(
        self,
        *,
        name: str | None = None,
        columns: Sequence[str | int] | None = None,
        except_: Sequence[str | int] | None = None,
        triplets: Sequence[str | int] | None = None,
    ) -> "Upload":
        """A member of the file or a picture's `colour`, some of its columns, or the sparse matrix that three of them list."""
        given = {"name": name, "columns": columns, "except": except_, "triplets": triplets}
        return replace(self, selectors={**self.selectors, **{k: v for k, v in given.items() if v is not None}})


def default_cache() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(home, "pursuit", "uploads")


class Uploads:
    def __init__(self, connection: Connection, folder: Path) -> None:
        self._connection, self._folder = connection, folder
        # Serves where the folder cannot be written.
        self._ids: dict[str, str] = {}

    def send(self, file: Pieces, options: Mapping[str, Any]) -> Upload:
        digest = self._digest(file, options)
        description = self._find(digest)
        if description is None:
            description = self._connection.json("POST", "/v1/arrays", query=options, body=file)
            self._ids[digest] = description["id"]
            with contextlib.suppress(OSError):
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                (self._folder / digest).write_text(description["id"])
        return Upload(description["id"], description)

    def _digest(self, file: Pieces, options: Mapping[str, Any]) -> str:
        http = self._connection.http
        context = (str(http.base_url), http.headers.get("Authorization"), sorted(options.items()))
        digest = hashlib.sha256(repr(context).encode())
        for piece in file:
            digest.update(piece)
        return digest.hexdigest()

    def _find(self, digest: str) -> dict[str, Any] | None:
        try:
            noted = self._ids.get(digest) or (self._folder / digest).read_text()
        except (OSError, ValueError):
            return None
        try:
            # A note that was cut short names no array.
            return self._connection.json("GET", f"/v1/arrays/{noted}") if re.fullmatch("[0-9a-f]+", noted) else None
        except ApiError as error:
            if error.status != 404:
                raise
            return None
