"""Keeping the stored entitlements up to date with new data and claims, and telling their owners."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date

from django.db.models import QuerySet
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.models import User
from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import WhyPossible
from addcom.claims.services.entitlements import finding
from addcom.claims.services.entitlements.cover import Cover
from addcom.claims.services.entitlements.finding import UnitDay
from addcom.core import clock, jobs
from addcom.core.db import writing
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market.rules import runs
from addcom.market.rules.runs import Run

FOUND = ("participant_id", "region", "condition", "doubt", "is_open", "counted_from", "file_by")
Rows = dict[UnitDay, list[Entitlement]]


def _signature(values: Iterable[object], held: list[Run], outranked: dict[str, list[Run]]) -> object:
    lower = frozenset((name, *run) for name, found in outranked.items() for run in found)
    return *values, tuple(map(tuple, held)), lower


def differences(old: QuerySet[Entitlement], rows: Iterable[Entitlement]) -> list[Rows]:
    """List, for each trading day, the units whose `old` rows differ from `rows`, with their new ones."""
    stored: dict[UnitDay, set[object]] = defaultdict(set)
    for unit, day, held, outranked, *values in old.values_list("unit", "day", "runs", "outranked", *FOUND):
        stored[unit, day].add(_signature(values, held, outranked))
    found: Rows = defaultdict(list)
    for row in rows:
        found[row.unit, row.day].append(row)
    changed: dict[date, Rows] = defaultdict(dict)
    for key in sorted({*stored, *found}):
        new = {_signature((getattr(r, name) for name in FOUND), r.runs, r.outranked) for r in found[key]}
        if new != stored[key]:
            changed[key[1]][key] = found[key]
    return [changed[day] for day in sorted(changed)]


@writing()
def replace(found: Rows) -> None:
    old = finding.among(Entitlement.with_possible.all(), found)
    new = [row for rows in found.values() for row in rows]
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
    Entitlement.with_possible.bulk_create(new)


def _which(rows: list[Entitlement]) -> str:
    units = listed(sorted({row.unit for row in rows}), at_most=3)
    days = dict.fromkeys(long_date(end(row.day for row in rows)) for end in (min, max))
    return f"{units}, {' to '.join(days)}"


def _news_of(rows: list[Entitlement], key: str, *, only_new: bool) -> Iterator[notices.News]:
    """Word one participant's rows. Only those whose deadline is still to come are an invitation to file."""
    today, page = clock.today(), reverse("entitlements")
    groups: dict[str, list[Entitlement]] = defaultdict(list)
    for row in rows:
        if row.file_by >= today:
            groups[row.doubt].append(row)
        elif only_new and not row.possible:
            groups["open" if row.is_open else "late"].append(row)
    for kind, own in sorted(groups.items()):
        count = sum(row.unannounced if only_new else row.unclaimed_count for row in own)
        nearest = long_date(min(row.file_by for row in own))
        if kind == "late":
            title = f"Too late to claim: {counted(count, 'interval')} of {_which(own)}"
            body = (
                "The operator's files showed them only after their filing deadline. A standing order "
                "files such intervals in time, from the day that you give it."
            )
            url = reverse("standing_order")
        elif kind == "open":
            title = f"An event whose end is not known: {_which(own)}"
            body = f"Its filing deadline may have passed already: it can have been as early as {nearest}."
            url = page
        elif kind:
            title = f"Possible entitlement: {_which(own)}"
            body = f"{WhyPossible(kind).label} The nearest filing deadline can be as early as {nearest}."
            url = f"{page}?certainty=possible"
        else:
            title = f"You can claim {counted(count, 'more interval' if only_new else 'interval')}"
            body, url = f"The nearest filing deadline can be as early as {nearest}.", page
        yield notices.News(f"{key}:{kind}", title, body, url)


def tell_of(rows: QuerySet[Entitlement], users: Iterable[User], key: str, *, only_new: bool) -> None:
    """Tell of one participant's unclaimed rows, but for the possible ones that its standing order covers."""
    if waiting := list(rows.filter(unclaimed_count__gt=0, dismissed=False)):
        cover = Cover(waiting[0].participant_id)
        untended = [row for row in waiting if not (row.possible and cover.order_for(row))]
        notices.notify_all(users, list(_news_of(untended, key, only_new=only_new)))


def announce(change_id: int) -> None:
    new = Entitlement.with_possible.filter(unannounced__gt=0)
    for participant_id in sorted(set(new.values_list("participant_id", flat=True))):
        with writing():
            own = new.filter(participant_id=participant_id)
            if (users := notices.users_of(participant_id)).exists():
                tell_of(own, users, f"entitled:{change_id}", only_new=True)
            own.update(unannounced=0)


def recount_unit_days(unit_days: Collection[UnitDay]) -> None:
    """Count again what is unclaimed on these days. Call it in the transaction that takes or frees them."""
    rows = finding.among(Entitlement.with_possible.all(), unit_days)
    before = {row.pk: runs.merge(row.unclaimed) for row in rows}
    finding.count_unclaimed(rows)
    changed = [row for row in rows if row.unclaimed != before[row.pk]]
    taken = Entitlement.with_possible.filter(pk__in=[row.pk for row in changed])
    taken.outdate_estimates(unclaimed=[], unclaimed_count=0, mwh=None, earned="", rests_on={}, rough=False)
    if freed := [row for row in changed if row.unclaimed]:
        Entitlement.with_possible.bulk_update(freed, ["unclaimed", "unclaimed_count", "dismissed"])
        jobs.tasks()["estimate"].delay_on_commit()
