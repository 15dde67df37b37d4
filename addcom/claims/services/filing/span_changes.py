"""The fewest writes that turn some of a claim's spans into others, worked out before the lock is taken."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date
from operator import attrgetter

from addcom.claims.models import Claim, Span
from addcom.claims.services.entitlements.finding import UnitDay
from addcom.core import bulk
from addcom.core.db import writing

PLACE = ("unit", "day", "first", "last")
STANDING = ("status", "held", "reason", "counted_from", "file_by")
COLUMNS = ("claim_id", *PLACE, *STANDING)
# So many spans of a new claim go in ahead of the lock. If it is then not made, its number stays unused.
INSERTED_AHEAD_FROM = 5_000
_place, _standing = attrgetter(*PLACE), attrgetter(*STANDING)
Amendment = tuple[tuple[str, object], ...]  # Those of `STANDING` that change, with their new values.


@dataclass(frozen=True)
class SpanChange:
    removed: list[int]
    amended: dict[Amendment, list[int]]
    added: list[list[object]]  # Each is a `PLACE` and a `STANDING`, as the database takes them.
    unit_days: set[UnitDay]  # Where intervals are taken or freed.
    waived: Counter[date]  # How many of the new intervals missed each filing deadline.


def between(old: list[Span], new: list[Span]) -> SpanChange:
    """`old` are as they are stored. A span that keeps its place keeps its row."""
    unmatched = {_place(span): span for span in old}
    amended: dict[Amendment, list[int]] = defaultdict(list)
    added, unit_days, waived = [], set(), Counter[date]()
    for span in new:
        before = unmatched.pop(_place(span), None)
        if before is None:
            values = (*_place(span), *_standing(span))
            added.append([value.isoformat() if isinstance(value, date) else value for value in values])
        elif _standing(before) != _standing(span):
            pairs = zip(STANDING, _standing(before), _standing(span), strict=True)
            amended[tuple((name, now) for name, was, now in pairs if was != now)].append(before.pk)
        if before is None or before.held != span.held:
            unit_days.add((span.unit, span.day))
        if span.status == Span.Status.WAIVED and span.file_by:
            waived[span.file_by] += span.size
    unit_days.update((span.unit, span.day) for span in unmatched.values())
    return SpanChange([span.pk for span in unmatched.values()], dict(amended), added, unit_days, waived)


def write(claim: Claim, change: SpanChange) -> None:
    """Only the rows. The caller holds the lock, and the old spans are still as they were read."""
    if change.removed:
        Span.objects.filter(bulk.among(change.removed)).delete()
    for amendment, ids in change.amended.items():
        Span.objects.filter(bulk.among(ids)).update(**dict(amendment))
    if change.added:
        bulk.insert(Span, COLUMNS, ([claim.pk, *row] for row in change.added))


@contextmanager
def writing_with(new_claims: Sequence[tuple[SpanChange, Callable[[], Claim]]]) -> Iterator[None]:
    """The write lock, in a transaction that begins with large new claims: their spans, and what makes each.

    A claim is made again at each try for the lock.
    """
    with ExitStack() as stack:
        ready = [
            (stack.enter_context(bulk.prepared(Span, COLUMNS, change.added)), make_claim)
            for change, make_claim in new_claims
        ]

        def insert() -> None:
            for insert_spans, make_claim in ready:
                insert_spans(make_claim().pk)

        with writing(insert):
            yield
