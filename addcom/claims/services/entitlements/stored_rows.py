"""Replacing stored entitlements with those just found, and telling their owners what is new."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from django.db.models import Max, Min, Sum

from addcom.accounts import notices
from addcom.accounts.models import User
from addcom.claims import links
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import Doubt, EntitlementQuerySet
from addcom.claims.services.entitlements import finding
from addcom.claims.services.entitlements.finding import UnitDay
from addcom.core import bulk
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market.rules import runs
from addcom.market.rules.runs import Run

UNIT_DAYS_A_WRITE, OWNERS_A_WRITE = 200, 8
FOUND = ("participant_id", "region", "condition", "doubt", "is_open", "counted_from", "file_by")
Chunk = dict[UnitDay, list[Entitlement]]


def _signature(values: Iterable[object], held: list[Run], outranked: dict[str, list[Run]]) -> object:
    lower = frozenset((name, *run) for name, found in outranked.items() for run in found)
    return *values, tuple(map(tuple, held)), lower


def differences(first: date, last: date, rows: Iterable[Entitlement]) -> Iterator[Chunk]:
    """The units' days on which the store differs from `rows`, a few at a time, each with its new rows."""
    stored: dict[UnitDay, set[object]] = defaultdict(set)
    old = Entitlement.with_possible.filter(day__range=(first, last))
    for unit, day, held, outranked, *values in old.values_list("unit", "day", "runs", "outranked", *FOUND):
        stored[unit, day].add(_signature(values, held, outranked))
    found: Chunk = defaultdict(list)
    for row in rows:
        found[row.unit, row.day].append(row)
    changed = []
    for key in sorted({*stored, *found}, key=lambda key: (key[1], key[0])):
        new = {_signature((getattr(r, name) for name in FOUND), r.runs, r.outranked) for r in found[key]}
        if new != stored[key]:
            changed.append(key)
    for start in range(0, len(changed), UNIT_DAYS_A_WRITE):
        yield {key: found[key] for key in changed[start : start + UNIT_DAYS_A_WRITE]}


def replace(chunk: Chunk) -> None:
    """Call under the write lock."""
    old = finding.among(Entitlement.with_possible.all(), chunk)
    new = [row for rows in chunk.values() for row in rows]
    finding.count_unclaimed(new)
    earlier: dict[object, list[Entitlement]] = defaultdict(list)
    for row in old:
        earlier[finding.dismissal_key(row)].append(row)
    for row in new:
        before = earlier[finding.dismissal_key(row)]
        if row.possible and row.is_open and any(not other.unannounced for other in before):
            continue  # An open event grows every five minutes. Its owner has been told.
        told = [run for other in before if not other.unannounced for run in other.runs]
        row.unannounced = runs.size(runs.subtract(row.unclaimed, told))
        row.expiry_noted = any(other.expiry_noted and other.file_by == row.file_by for other in before)
    Entitlement.with_possible.filter(pk__in=[row.pk for row in old]).delete()
    if new:
        bulk.insert(Entitlement, *bulk.as_rows(new))


def tell_of(rows: EntitlementQuerySet, users: Iterable[User], key: str, *, only_new: bool) -> None:
    """One notice for the true entitlements among one participant's rows, and one for each kind of doubt."""
    waiting = rows.filter(finding.in_time(), unclaimed_count__gt=0, dismissed=False)
    count = Sum("unannounced" if only_new else "unclaimed_count")
    for group in waiting.values("doubt").annotate(count=count, nearest=Min("file_by")).order_by("doubt"):
        doubt, url = group["doubt"], links.to(links.ENTITLEMENTS)
        body = f"The nearest filing deadline can be as early as {long_date(group['nearest'])}."
        title = f"You can claim {counted(group['count'], 'more interval' if only_new else 'interval')}"
        if doubt:
            own = waiting.filter(doubt=doubt)
            units = listed(own.order_by("unit").values_list("unit", flat=True).distinct(), at_most=3)
            days = own.aggregate(first=Min("day"), last=Max("day"))
            when = " to ".join(dict.fromkeys(map(long_date, days.values())))
            title = f"Possible entitlement: {units}, {when}"
            body, url = f"{Doubt(doubt).label} {body}", f"{url}?certainty=possible"
        notices.notify(users, f"{key}:{doubt}", title, body, url)


def announce(change_id: int) -> None:
    new = Entitlement.with_possible.filter(unannounced__gt=0)
    owners = sorted(set(new.values_list("participant_id", flat=True)))
    for start in range(0, len(owners), OWNERS_A_WRITE):
        some = owners[start : start + OWNERS_A_WRITE]
        with writing():
            for participant_id in some:
                if users := list(notices.users_of(participant_id)):
                    own = new.filter(participant_id=participant_id)
                    tell_of(own, users, f"entitled:{change_id}", only_new=True)
            new.filter(participant_id__in=some).update(unannounced=0)
