"""The MWh of what is unclaimed, and what they earned: worked out by a job, and stored on each row.

With every input loaded this is the quantity of BSM 10.3. Where one is missing the next best stands in,
and the row says so. No claim is ever paid on these figures.
"""

from collections import defaultdict
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from celery import shared_task

from addcom.claims.models import Entitlement
from addcom.claims.rules import quantity
from addcom.claims.services.entitlements.ownership import Units
from addcom.core.db import writing
from addcom.core.numbers import round_half_up
from addcom.market import current, store
from addcom.market.models import Import, UnitVersion
from addcom.market.rules.intervals import first_slot, last_slot
from addcom.market.store import engine

FIELDS = ["mwh", "earned", "rests_on", "rough", "estimated"]
OWN_TABLES = ("own_generation", "own_contracts")
ROWS_A_QUERY = 500
USUAL_DAYS = 7
# What an estimate can rest on, in words. The query counts the intervals of each.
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

NUMBER = "DECIMAL(28,9)"
RUN_COLUMNS = {
    **dict.fromkeys(["number", "first", "last"], "INTEGER"),
    **dict.fromkeys(["unit", "system", "formula"], "VARCHAR"),
    **dict.fromkeys(["deviation_mwh", "deviation_percent"], "DECIMAL(12,9)"),
    **dict.fromkeys(["usual_mw", "capacity_mw", "usual_price"], "DECIMAL(18,9)"),
}
USUAL = """
    SELECT unit, sum(sched_mw) FILTER (sched_mw > 0), count(*) FILTER (sched_mw > 0), sum(price), count(price)
    FROM prices GROUP BY unit
"""
# An energy is kept as 24 times its MWh, the sum of two levels in MW, so that the one division comes last.
ESTIMATE = f"""
WITH wanted AS (
    SELECT *, unnest(range(first - 1, last + 1))::INTEGER AS slot
    FROM (SELECT unnest(getvariable('runs'), recursive := true))
), instructed AS (
    SELECT unit, slot,
        arg_min(instruction_mw, (NOT validated, list_position(['AP', 'MRU', 'MOT'], condition))) AS mw
    FROM dispatch WHERE instruction_mw IS NOT NULL GROUP BY ALL
), sides AS (
    SELECT system, slot, side, sum(sq_mw) AS mw FROM snapshots GROUP BY ALL
), inputs AS (
    SELECT w.*, g.gesq_mwh IS NOT NULL AS metered, b.mwh IS NULL AND ob.mwh IS NOT NULL AS own_contracts,
        coalesce(g.gesq_mwh, o.gesq_mwh)::{NUMBER} AS gesq,
        coalesce(g.il_mw, o.il_mw)::{NUMBER} AS il,
        coalesce(g.di_mw, i.mw, o.di_mw)::{NUMBER} AS di,
        coalesce(g.dt_mw, o.dt_mw, di, p.sched_mw)::{NUMBER} AS dt,
        (coalesce(b.mwh, ob.mwh, 0) + coalesce(g.asie_mwh, o.asie_mwh, 0))::{NUMBER} AS sold,
        coalesce(g.price, c.cleared_price, p.price, o.price) AS price,
        n.mw AS nodes, s.mw AS scheduling
    FROM wanted w
    LEFT JOIN generation g USING (unit, slot)
    LEFT JOIN own_generation o USING (unit, slot)
    LEFT JOIN prices p USING (unit, slot)
    LEFT JOIN constrained_on c USING (unit, slot)
    LEFT JOIN instructed i USING (unit, slot)
    LEFT JOIN (SELECT unit, slot, sum(bcq_mwh) AS mwh FROM contracts GROUP BY ALL) b USING (unit, slot)
    LEFT JOIN (SELECT unit, slot, sum(bcq_mwh) AS mwh FROM own_contracts GROUP BY ALL) ob USING (unit, slot)
    LEFT JOIN (FROM sides WHERE side = 'node') n USING (system, slot)
    LEFT JOIN (FROM sides WHERE side = 'scheduling') s USING (system, slot)
), levels AS (
    SELECT *, CASE formula
        WHEN 'AP' THEN lag(dt) OVER (PARTITION BY number, first ORDER BY slot) + dt
        WHEN 'MOT' THEN il + di
        WHEN 'PSM' THEN il + dt END AS levels
    FROM inputs QUALIFY slot >= first
), schedules AS (
    SELECT *, CASE WHEN system = '' OR scheduling = 0 THEN levels
        ELSE ((levels * 1000000000)::HUGEINT * (nodes * 1000000000)::HUGEINT
              // (scheduling * 1000000000)::HUGEINT)::DECIMAL(28,0) * 0.000000001 END::{NUMBER} AS sg,
        if(formula IN ('MOT', 'MRU'), coalesce(di, dt), dt) AS level
    FROM levels
), energies AS (
    SELECT *, CASE
        WHEN gesq IS NULL THEN coalesce(sg, 2 * coalesce(level, usual_mw, capacity_mw))
        WHEN 2400 * (gesq - deviation_mwh) > 100 * sg AND 2400 * gesq > (100 + deviation_percent) * sg THEN sg
        ELSE 24 * gesq END - 24 * sold AS energy
    FROM schedules
), quantities AS (
    SELECT *, CASE WHEN energy < 0 THEN 0
        ELSE ((energy * 1000000000)::HUGEINT + 12000) // 24000 END::DECIMAL(20,0) AS millionths
    FROM energies
)
SELECT number, sum(millionths), sum(millionths * coalesce(price, usual_price)),
    count_if(metered),
    count_if(gesq IS NOT NULL AND NOT metered),
    count_if(gesq IS NULL AND coalesce(level = di, false)),
    count_if(gesq IS NULL AND level IS NOT NULL AND level IS DISTINCT FROM di),
    count_if(coalesce(gesq, level) IS NULL AND usual_mw IS NOT NULL),
    count_if(coalesce(gesq, level, usual_mw) IS NULL AND capacity_mw IS NOT NULL),
    count_if(energy IS NULL),
    count_if(gesq IS NOT NULL AND sg IS NULL AND formula <> 'MRU'),
    count_if(own_contracts),
    count_if(price IS NULL AND usual_price IS NOT NULL),
    count_if(price IS NULL AND usual_price IS NULL)
FROM quantities GROUP BY number
"""


class Usual(NamedTuple):
    """A unit's mean schedule while it ran, and its mean price, over the latest week of loaded prices."""

    mw: str | None = None
    price: str | None = None


def _mean(total: Decimal | None, count: int) -> str | None:
    return None if total is None else f"{round_half_up(Fraction(total) / count, 2):f}"


def _usual_figures(reader: store.Reader, units: set[str]) -> dict[str, Usual]:
    days = store.days("prices", UnitVersion.EVER, UnitVersion.FOREVER)[-USUAL_DAYS:]
    if not days:
        return {}
    reader.view("prices", first_slot(days[0]), last_slot(days[-1]), units)
    return {
        unit: Usual(_mean(mw, running), _mean(price, priced))
        for unit, mw, running, price, priced in reader.sql(USUAL).fetchall()
    }


def _by_uploader(rows: list[Entitlement]) -> dict[int | None, list[Entitlement]]:
    """A participant's own uploads serve it alone, so one that has any is estimated apart."""
    owners = {row.participant_id for row in rows}
    uploaders = set(
        Import.objects.filter(table__in=OWN_TABLES, owner__in=owners).values_list("owner", flat=True)
    )
    groups: dict[int | None, list[Entitlement]] = defaultdict(list)
    for row in rows:
        groups[row.participant_id if row.participant_id in uploaders else None].append(row)
    return groups


def _set_figures(row: Entitlement, millionths: Decimal, earned: Decimal, counts: list[int]) -> None:
    row.rests_on = {name: count for name, count in zip(BASES, counts, strict=True) if count}
    row.rough = not STAND_INS.isdisjoint(row.rests_on)
    row.mwh, row.earned, row.estimated = None, "", True
    with localcontext(quantity.EXACT):
        if "no_quantity" not in row.rests_on:
            row.mwh = millionths.scaleb(-6)
            if "no_price" not in row.rests_on:
                row.earned = f"{earned.scaleb(-6).normalize():f}"


def work_out(rows: list[Entitlement]) -> None:
    """Set the estimate on each of these rows, and store nothing. It reads the interval store."""
    if not rows:
        return
    book, units = current.rulebook(), Units(row.unit for row in rows)
    terms_for = cache(lambda condition, day: quantity.terms_for(condition, day, book))
    with store.reading() as reader:
        usual = _usual_figures(reader, {row.unit for row in rows})
        for owner, batch in _by_uploader(rows).items():
            wanted = []
            for number, row in enumerate(batch):
                version, terms = units.on(row.unit, row.day), terms_for(row.condition, row.day)
                common = {
                    "number": number,
                    "unit": row.unit,
                    "system": version.system,
                    "formula": terms.formula,
                    "deviation_mwh": f"{terms.deviation_mwh:f}",
                    "deviation_percent": f"{terms.deviation_percent:f}",
                    "usual_mw": usual.get(row.unit, Usual()).mw,
                    "usual_price": usual.get(row.unit, Usual()).price,
                    "capacity_mw": version.capacity_mw or None,
                }
                wanted += [{**common, "first": first, "last": last} for first, last in row.unclaimed]
            first, last = first_slot(min(r.day for r in batch)) - 1, last_slot(max(r.day for r in batch))
            codes = {row.unit for row in batch}
            for table in ("generation", "prices", "constrained_on", "dispatch", "contracts"):
                reader.view(table, first, last, codes)
            for table in OWN_TABLES:
                reader.view(table, first, last, codes, owner=owner)
            reader.view("snapshots", first, last, {units.on(row.unit, row.day).system for row in batch})
            engine.define(reader.connection, "runs", wanted, [RUN_COLUMNS])
            for number, millionths, earned, *counts in reader.sql(ESTIMATE).fetchall():
                _set_figures(batch[number], millionths, earned, counts)


def estimate(rows: list[Entitlement]) -> None:
    """Work out and store the estimates of these rows, but for any that changed meanwhile."""
    work_out(rows)
    with writing():
        for row in rows:
            unchanged = Entitlement.with_possible.filter(pk=row.pk, revision=row.revision)
            unchanged.update(**{name: getattr(row, name) for name in FIELDS})


@shared_task(name="estimate", title="Estimate entitlements")
def estimate_pending() -> None:
    pending = Entitlement.with_possible.to_estimate().order_by("-day", "unit")
    while rows := list(pending[:ROWS_A_QUERY]):
        estimate(rows)
