"""One lasso across a Dask cluster. Dask places the blocks, carries the messages, and makes a lost block again."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import dask
import dask.array

from .. import _engine
from .._inputs import Inputs
from .rows import OF_ROWS, Spread, split
from .worker import Block, Part, merge_replies

# The replies that one task adds up. More than these are first added up on the workers.
FAN_IN = 16


class Solve:
    """The job's `A` is a Dask array or frame."""

    def __init__(self, job: Mapping[str, Any]) -> None:
        self._job, self._bytes = job, 0
        self._blocks: Sequence[Any] = ()
        self._parts: Sequence[Any] = ()
        self._heights: Sequence[int] = ()

    def answer(self, show: Callable[[Any], None] | None) -> Any:
        engine, problem = _engine.load(), self._job["problem"]
        shared = {name: value for name, value in problem.items() if name not in OF_ROWS}
        common = dask.delayed(shared, traverse=False)
        parts = dask.persist(*(dask.delayed(Part)(common, k, own) for k, own in enumerate(split(problem))))
        schema, parts = self._agree(parts)
        self._parts = parts
        self._blocks = dask.persist(*(dask.delayed(Block)(part, k, schema) for k, part in enumerate(parts)))
        values = _engine.Values().of_job({**self._job, "problem": shared})
        # The types of the columns have had their effect on the schema.
        values["problem"].pop("categorical", None)
        answer = engine.solve_blocks(values["problem"], values["solver"], schema, self._ask, len(parts), show)
        answer["result"]["summary"]["bytes_sent"] = self._bytes
        if answer["for_duals"] is not None:
            self._add_dual(answer)
        return answer

    def inputs(self) -> Inputs:
        return Inputs(self._job["problem"], None, Spread(self._parts, self._heights))

    def _agree(self, parts: Sequence[Any]) -> tuple[str, Sequence[Any]]:
        """The schema of all rows, and the parts that have any to fit."""

        def gather(roles: str | None) -> tuple[Any, ...]:
            return tuple(dask.compute(*(dask.delayed(Part.schema)(part, roles) for part in parts)))

        def merge() -> str:
            return str(_engine.load().merge_schemas([own.text for own in schemas if own.text]))

        schemas = gather(None)
        if any(own.is_table for own in schemas):
            schemas = gather(merge())
        self._heights = [own.rows for own in schemas if own.rows]
        return merge(), [part for part, own in zip(parts, schemas, strict=True) if own.rows]

    def _ask(self, queries: Sequence[bytes]) -> bytes:
        """One round."""
        own = queries if len(queries) == len(self._blocks) else [dask.delayed(queries[0])] * len(self._blocks)
        replies = [dask.delayed(Block.answer)(block, query) for block, query in zip(self._blocks, own, strict=True)]
        while len(replies) > FAN_IN:
            replies = [dask.delayed(merge_replies)(replies[k : k + FAN_IN]) for k in range(0, len(replies), FAN_IN)]
        arrived = dask.compute(*replies, optimize_graph=False)
        self._bytes += sum(map(len, queries)) * len(own) // len(queries) + sum(each.bytes_sent for each in arrived)
        return merge_replies(arrived).content

    def _add_dual(self, answer: Mapping[str, Any]) -> None:
        query, tail = dask.delayed(answer["for_duals"]), answer["arrays"]["x"].shape[1:]
        pieces = [
            dask.array.from_delayed(dask.delayed(Block.dual)(block, query, tail), (height, *tail), float)
            for block, height in zip(self._blocks, self._heights, strict=True)
        ]
        answer["arrays"]["dual"] = dual = dask.array.concatenate(pieces)
        answer["result"]["outputs"]["dual"] = {"shape": list(dual.shape), "sparse": False}
