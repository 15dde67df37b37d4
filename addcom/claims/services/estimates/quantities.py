"""The MWh of what is unclaimed, and what they earned: worked out by a job, and stored on each row.

It gathers the inputs and applies BSM 10.3 just as a claim does. Where an input is missing, the next best
stands in, and the row says so.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from celery import shared_task

from addcom.claims.models import Entitlement
from addcom.claims.rules import quantity
from addcom.claims.rules.quantity import Inputs, Terms
from addcom.claims.services.calculation import inputs
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.db import writing
from addcom.core.numbers import round_half_up
from addcom.market import current, store
from addcom.market.models import Import, UnitVersion
from addcom.market.rules.intervals import first_slot, last_slot

FIELDS = ["mwh", "earned", "rests_on", "rough", "estimated"]
OWN_TABLES = ("own_generation", "own_contracts")
ROWS_A_QUERY = 250
USUAL_DAYS = 7
# What an estimate can rest on, in words.
BASES = {
    "metered": "metering",
    "own_metering": "the owner's own metering",
    "instructed": "the instruction",
    "scheduled": "the schedule",
    "usual_output": "its usual output",
    "capacity": "its full capacity",
    "no_quantity": "no output known",
    "unchecked": "not checked against a schedule",
    "own_contracts": "the owner's own contracts",
    "usual_price": "its usual price",
    "no_price": "no price known",
}
STAND_INS = {"usual_output", "capacity", "no_quantity", "usual_price", "no_price"}
USUAL = """
    SELECT unit, sum(sched_mw) FILTER (sched_mw > 0), count(*) FILTER (sched_mw > 0), sum(price), count(price)
    FROM prices GROUP BY unit
"""
OWN_UPLOADS = """
    SELECT unit, slot, gesq_mwh, il_mw, di_mw, coalesce(dt_mw, di_mw), NULL, bcq, asie_mwh, price
    FROM own_generation
    FULL JOIN (SELECT unit, slot, sum(bcq_mwh) AS bcq FROM own_contracts GROUP BY ALL) USING (unit, slot)
"""


class Usual(NamedTuple):
    """A unit's mean schedule while it ran, and its mean price, over the latest week of loaded prices."""

    mw: Decimal | None = None
    price: Decimal | None = None


def _mean(total: Decimal | None, count: int) -> Decimal | None:
    return None if total is None else round_half_up(Fraction(total) / count, 2)


def _usual_figures(units: set[str]) -> dict[str, Usual]:
    days = store.days("prices", UnitVersion.EVER, UnitVersion.FOREVER)[-USUAL_DAYS:]
    if not days:
        return {}
    with store.reading() as reader:
        reader.view("prices", first_slot(days[0]), last_slot(days[-1]), units)
        return {
            unit: Usual(_mean(mw, running), _mean(price, priced))
            for unit, mw, running, price, priced in reader.sql(USUAL).fetchall()
        }


def _own_uploads(rows: list[Entitlement]) -> dict[tuple[int, str, int], Inputs]:
    """Read what each row's owner has uploaded, by owner, unit and slot. It serves that owner alone."""
    uploads = Import.objects.filter(table__in=OWN_TABLES, owner__in={row.participant_id for row in rows})
    found = {}
    for owner in set(uploads.values_list("owner", flat=True)):
        own = [row for row in rows if row.participant_id == owner]
        first, last = first_slot(min(row.day for row in own)), last_slot(max(row.day for row in own))
        with store.reading() as reader:
            for table in OWN_TABLES:
                reader.view(table, first, last, {row.unit for row in own}, owner=owner)
            for unit, slot, *values in reader.sql(OWN_UPLOADS).fetchall():
                found[owner, unit, slot] = Inputs(*values)
    return found


def _with_upload(given: Inputs, own: Inputs, bases: Counter[str]) -> Inputs:
    """Fill what the operator's files lack from the owner's upload."""
    if given.bcq is None and own.bcq is not None:
        bases["own_contracts"] += 1
    return Inputs._make(mine if theirs is None else theirs for theirs, mine in zip(given, own, strict=True))


def _likely_output(
    given: Inputs, formula: str, sg: Decimal | None, usual: Callable[[], Usual], capacity: Decimal | None
) -> tuple[str, Decimal | None]:
    """Find the MWh that stand in for missing metering, and name what they come from."""
    level = given.di if formula in ("MOT", "MRU") and given.di is not None else given.dt
    if level is not None:
        return "instructed" if level == given.di else "scheduled", level / 12 if sg is None else sg
    if (mw := usual().mw) is not None:
        return "usual_output", mw / 12
    return ("capacity", capacity / 12) if capacity else ("no_quantity", None)


def _estimate_row(
    row: Entitlement,
    intervals: list[inputs.Row],
    terms: Terms,
    uploads: dict[tuple[int, str, int], Inputs],
    usual: Callable[[], Usual],
    capacity: Decimal | None,
) -> None:
    as_metered = replace(terms, formula="MRU")  # The formula under which no schedule limits the energy.
    bases, mwh, earned = Counter[str](), Decimal(0), Decimal(0)
    for interval in intervals:
        given = interval.inputs
        if own := uploads.get((row.participant_id, row.unit, interval.slot)):
            given = _with_upload(given, own, bases)
        found = quantity.assess(given, terms, interval.remote)
        if given.gesq is None:
            basis, energy = _likely_output(given, terms.formula, found.sg, usual, capacity)
            found = quantity.assess(given._replace(gesq=energy), as_metered)
        else:
            basis = "own_metering" if interval.inputs.gesq is None else "metered"
            if found.acq is None:
                bases["unchecked"] += 1
                found = quantity.assess(given, as_metered)
        bases[basis] += 1
        if (price := given.price) is None:
            price = usual().price
            bases["no_price" if price is None else "usual_price"] += 1
        if found.acq is not None:
            mwh += found.acq
            earned += 0 if price is None else found.acq * price
    row.rests_on, row.rough, row.estimated = dict(bases), not STAND_INS.isdisjoint(bases), True
    row.mwh = None if "no_quantity" in bases else mwh
    row.earned = "" if row.mwh is None or "no_price" in bases else f"{earned.normalize():f}"


def work_out(rows: list[Entitlement]) -> None:
    """Set the estimate on each of these rows, at most `ROWS_A_QUERY` of them, and store nothing."""
    if not rows:
        return
    spans = [(number, row.unit, a, b) for number, row in enumerate(rows) for a, b in row.unclaimed]
    intervals: dict[int, list[inputs.Row]] = defaultdict(list)
    for interval in inputs.gather([span[1:] for span in spans]).rows:
        intervals[spans[interval.span][0]].append(interval)
    codes = {row.unit for row in rows}
    book, units, uploads = current.rulebook(), Units(codes), _own_uploads(rows)
    terms_for = cache(lambda condition, day: quantity.terms_for(condition, day, book))
    usual_figures = cache(lambda: _usual_figures(codes))
    with localcontext(quantity.EXACT):
        for number, row in enumerate(rows):
            capacity = Decimal(units.on(row.unit, row.day).capacity_mw or 0)
            usual = cache(lambda unit=row.unit: usual_figures().get(unit, Usual()))
            _estimate_row(row, intervals[number], terms_for(row.condition, row.day), uploads, usual, capacity)


def estimate(rows: list[Entitlement]) -> None:
    """Work out and store the estimates of these rows, but for any that changed meanwhile."""
    for start in range(0, len(rows), ROWS_A_QUERY):
        work_out(some := rows[start : start + ROWS_A_QUERY])
        with writing():
            for row in some:
                unchanged = Entitlement.with_possible.filter(pk=row.pk, revision=row.revision)
                unchanged.update(**{name: getattr(row, name) for name in FIELDS})


@shared_task(name="estimate", title="Estimate entitlements", bulk=True)
def estimate_pending() -> None:
    pending = Entitlement.with_possible.to_estimate().order_by("-day", "unit")
    while rows := list(pending[:ROWS_A_QUERY]):
        estimate(rows)
