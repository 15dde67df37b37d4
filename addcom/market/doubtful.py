"""Finds the stored values that a claim should not rest on unseen: its finding `doubtful_data`."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from django.db.models import Q

from addcom.core.manila import stamp
from addcom.core.words import counted
from addcom.market import store
from addcom.market.models import Import, UnitVersion
from addcom.market.rules.intervals import end_time, first_slot, last_slot
from addcom.market.rules.runs import Run
from addcom.market.rules.units import MARGIN_MW, OVERLOAD
from addcom.market.store.tables import TABLES

READ = ("generation", "contracts", "dispatch", "prices", "constrained_on")
MOST_MW = f"capacity * {OVERLOAD} + {MARGIN_MW}"
TOO_MUCH = "is more than its {other} MW can make"
# What cannot be true: the table, the column, when, and how to say it.
FAULTS = [
    ("dispatch", "instruction_mw", "instruction_mw > capacity", "is above its capacity of {other} MW"),
    ("generation", "gesq_mwh", f"abs(gesq_mwh::DOUBLE) * 12 > {MOST_MW}", TOO_MUCH),
    *(("generation", level, f"abs({level}) > {MOST_MW}", TOO_MUCH) for level in ("il_mw", "dt_mw", "di_mw")),
    ("generation", "asie_mwh", "asie_mwh < 0", "is negative, which raises the claim"),
    ("contracts", "bcq_mwh", "bcq_mwh < 0", "is negative, which raises the claim"),
]
PART = dict.fromkeys(["unit", "capacity", "system"], "VARCHAR") | {"first": "INTEGER", "last": "INTEGER"}
COUNTED = """CREATE TEMP TABLE counted AS
    SELECT unit, system, nullif(capacity::DECIMAL(24, 9), 0) AS capacity,
           unnest(range(first, last + 1))::INTEGER AS slot FROM spans"""
NAMES = {"instruction_mw": "The list's instruction", "price": "The price in the generation file"}


def values(spans: Mapping[str, list[Run]]) -> list[str]:
    """Describe the doubtful values of these units and intervals, a sentence for each unit and cause."""
    edges = [slot for own in spans.values() for run in own for slot in run]
    if not edges:
        return []
    first, last, parts = min(edges), max(edges), _by_version(spans)

    def read() -> list[str]:
        with store.reading() as reader:
            reader.table("spans", PART, parts)
            reader.sql(COUNTED)
            for table in READ:
                reader.view(table, first, last, spans, sources=True)
            reader.view("snapshots", first, last, {part[2] for part in parts}, sources=True)
            return [*_impossible(reader), *_of_doubtful_origin(reader)]

    return store.cached([*READ, "snapshots"], first, last, ("doubts", parts), read)


def _by_version(spans: Mapping[str, list[Run]]) -> list[tuple[str, str | None, str, int, int]]:
    """Cut the spans where a unit's capacity or system changes. Each part has the columns of `PART`."""
    versions: dict[str, list[UnitVersion]] = {unit: [] for unit in spans}
    for version in UnitVersion.objects.filter(unit__in=spans):
        versions[version.unit].append(version)
    unknown = UnitVersion(first_day=UnitVersion.EVER, last_day=UnitVersion.FOREVER)
    return [
        (
            unit,
            version.capacity_mw or None,
            version.system,
            max(first, first_slot(version.first_day)),
            min(last, last_slot(version.last_day)),
        )
        for unit, own in spans.items()
        for version in versions[unit] or [unknown]
        for first, last in own
    ]


def _figure(value: Decimal | None) -> str:
    return f"{(value or Decimal(0)).normalize():,f}"


def _impossible(reader: store.Reader) -> Iterator[str]:
    checks = [
        (f"{table} JOIN counted USING (unit, slot) WHERE {test}", column, "capacity", words)
        for table, column, test, words in FAULTS
    ]
    prices = """(
        SELECT unit, slot, generation.price, coalesce(cleared_price, prices.price) AS published
        FROM generation JOIN counted USING (unit, slot)
        LEFT JOIN constrained_on USING (unit, slot) LEFT JOIN prices USING (unit, slot)
    ) WHERE price <> published"""
    checks.append((prices, "price", "published", "differs from the {other} in the operator's file"))
    query = " UNION ALL ".join(
        f"""SELECT {number}, unit, count(DISTINCT slot), min((slot, {column}, {other}::DECIMAL(24, 9)))
            FROM {rows} GROUP BY unit"""
        for number, (rows, column, other, _) in enumerate(checks)
    )
    for number, unit, count, (slot, value, other) in sorted(reader.sql(query).fetchall()):
        _, column, _, words = checks[number]
        name = NAMES.get(column, column.partition("_")[0].upper())
        more = f" The same goes for {counted(count - 1, 'more interval')}." if count > 1 else ""
        yield (
            f"{name} for {unit} at {stamp(end_time(slot))}, {_figure(value)},"
            f" {words.format(other=_figure(other))}.{more}"
        )


def _of_doubtful_origin(reader: store.Reader) -> Iterator[str]:
    doubted = Q(override__isnull=False) | Q(adopted_from__isnull=False)
    found = Import.objects.filter(doubted, pk__in=reader.imports).select_related("override")
    for record in found.defer("units", "days").order_by("pk"):
        table = TABLES[record.table]
        sources = ", ".join(f"{name}_src" for name in table.values)
        used = reader.sql(
            f"""SELECT unit, count(DISTINCT slot) FROM {table.name} JOIN counted USING ({table.lead}, slot)
                WHERE {record.pk} IN ({sources}) GROUP BY unit ORDER BY unit"""
        )
        for unit, count in used.fetchall():
            rests = f"{unit} rests on {record.name} in {counted(count, 'interval')}"
            if record.adopted_from_id:
                yield f"{rests}, which staff adopted from the claimant's own upload."
            elif table.lead != "unit" or unit in (record.override.codes or [unit]):
                yield f"{rests}, which was loaded as it is, despite a doubt."
