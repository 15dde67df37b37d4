"""Small files of one plan are read many at a time: in a thread, while the next batch is gathered."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path

from addcom.market.ingest.containers.sources import Source
from addcom.market.ingest.readers import staging
from addcom.market.ingest.readers.bulk_plans import Plan
from addcom.market.ingest.readers.staging import Sheet, Staged
from addcom.market.store import engine

AT_ONCE = 2  # The end of a batch keeps only one core busy.

Member = tuple[Source, Sheet]
Read = Staged | Member  # A member comes back if it has to be read alone.


class Batches:
    """What is given comes back in the same order, from `begin` or from `finish`."""

    def __init__(self, connection: engine.Connection, fresh: Callable[[], Path]) -> None:
        self._connection, self._fresh = connection, fresh
        self._threads = ThreadPoolExecutor(AT_ONCE)
        self._begun: deque[tuple[list[Member], Plan, Future[Staged | None]]] = deque()

    def close(self) -> None:
        self._threads.shutdown()

    @property
    def is_busy(self) -> bool:
        return bool(self._begun)

    def under_way(self) -> list[Member]:
        return [member for batch, _, _ in self._begun for member in batch]

    def begin(self, batch: list[Member], plan: Plan) -> Iterator[Read]:
        connection, target = engine.another(self._connection), self._fresh()

        def read() -> Staged | None:
            with connection:
                return staging.quickly(connection, [sheet for _, sheet in batch], plan, target)

        self._begun.append((batch, plan, self._threads.submit(copy_context().run, read)))
        if len(self._begun) >= AT_ONCE:
            yield from self._oldest()

    def finish(self, last: list[Member], plan: Plan | None) -> Iterator[Read]:
        if plan and self._begun and len(last) > 1:
            yield from self.begin(last, plan)
            last = []
        while self._begun:
            yield from self._oldest()
        if plan and last:
            yield from self._read(last, plan)

    def _oldest(self) -> Iterator[Read]:
        batch, plan, reading = self._begun.popleft()
        staged = reading.result()
        yield from [staged] if staged else self._halved(batch, plan)

    def _read(self, batch: list[Member], plan: Plan) -> Iterator[Read]:
        if len(batch) == 1:
            yield batch[0]
            return
        staged = staging.quickly(self._connection, [sheet for _, sheet in batch], plan, self._fresh())
        yield from [staged] if staged else self._halved(batch, plan)

    def _halved(self, batch: list[Member], plan: Plan) -> Iterator[Read]:
        """A batch that fails is halved until the file that is not clean stands alone."""
        middle = len(batch) // 2
        for half in filter(None, (batch[:middle], batch[middle:])):
            yield from self._read(half, plan)
