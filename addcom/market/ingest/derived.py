"""Keeping the small derived tables in step with the store, and telling the apps above."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from addcom.accounts.models import Organisation
from addcom.market import store
from addcom.market.ingest.notes import some
from addcom.market.ingest.staging import PLACED
from addcom.market.models import Import, RecordedEvent, RegionDay, Sighting, UnitVersion
from addcom.market.rules import events, runs
from addcom.market.rules.intervals import PER_DAY, first_slot, last_slot, trading_day
from addcom.market.rules.runs import Run
from addcom.market.rules.versions import Version, differences, versions
from addcom.market.signals import data_changed
from addcom.market.store.tables import TABLES

EVER, FOREVER = UnitVersion.EVER, UnitVersion.FOREVER
Sightings = Iterable[tuple[str, str, int]]
FIELDS = TABLES["units"].values


def _whole_days(first: int, last: int) -> Run:
    return first_slot(trading_day(first)), last_slot(trading_day(last))


def _mark_regions(reader: store.Reader, first: int, last: int) -> None:
    reader.view("prices", first, last)
    marks: dict[tuple[str, int], list[str]] = defaultdict(lambda: [events.UNKNOWN] * PER_DAY)
    query = "SELECT region, slot, bool_or(flag = 'AP'), bool_or(flag = 'SEC') FROM prices GROUP BY ALL"
    for region, slot, administered, capped in reader.sql(query).fetchall():
        day, at = divmod(slot - 1, PER_DAY)
        condition = "AP" if administered else "SEC" if capped else ""
        marks[region, day][at] = events.MARKS.get(condition, events.ORDINARY)
    RegionDay.objects.filter(day__range=(trading_day(first), trading_day(last))).delete()
    RegionDay.objects.bulk_create(
        RegionDay(region=region, day=trading_day(day * PER_DAY + 1), marks="".join(found))
        for (region, day), found in marks.items()
    )


def _record_events(reader: store.Reader) -> list[Run]:
    """Returns the extents, old and new, of the events that changed."""
    names = ("condition", "region", "first", "last", "reference")
    reader.view("events")
    new = set(reader.sql("SELECT * REPLACE (coalesce(reference, '') AS reference) FROM events").fetchall())
    old = {tuple(row): pk for pk, *row in RecordedEvent.objects.values_list("pk", *names)}
    RecordedEvent.objects.filter(pk__in=[pk for row, pk in old.items() if row not in new]).delete()
    added = sorted(new - set(old))
    RecordedEvent.objects.bulk_create(RecordedEvent(**dict(zip(names, row, strict=True))) for row in added)
    return [_whole_days(row[2], row[3]) for row in new ^ set(old)]


def _note_sightings(sightings: Sightings) -> bool:
    """Returns whether a node's region is new or has changed."""
    before = {
        unit: (region, slot) for unit, region, slot in Sighting.objects.values_list("unit", "region", "slot")
    }
    after = dict(before)
    for unit, region, slot in sightings:
        if unit not in after or slot >= after[unit][1]:
            after[unit] = region, slot
    Sighting.objects.bulk_create(
        [
            Sighting(unit=unit, region=seen[0], slot=seen[1])
            for unit, seen in after.items()
            if before.get(unit) != seen
        ],
        update_conflicts=True,
        unique_fields=["unit"],
        update_fields=["region", "slot"],
    )
    return any(unit not in before or before[unit][0] != region for unit, (region, _) in after.items())


def _sight_afresh(reader: store.Reader) -> None:
    Sighting.objects.all().delete()
    for table in PLACED:
        reader.view(table)
        grouped = f"SELECT unit, region, max(slot) FROM {table} GROUP BY ALL"
        _note_sightings(reader.sql(grouped).fetchall())


def _as_stored(name: str, value: Any) -> Any:
    return f"{value.normalize():f}" if name == "capacity_mw" and value is not None else value


def _version_units(reader: store.Reader) -> list[tuple[date, date]]:
    """Returns the stretches of days on which a unit changed."""
    reader.view("units")
    statements = defaultdict(list)
    changes = f"""SELECT unit, from_date, {", ".join(FIELDS)} FROM units
        QUALIFY row({", ".join(FIELDS)}) IS DISTINCT FROM
            lag(row({", ".join(FIELDS)})) OVER (PARTITION BY unit ORDER BY from_date)"""
    for unit, day, *values in reader.sql(changes).fetchall():
        statements[unit].append((day, {n: _as_stored(n, v) for n, v in zip(FIELDS, values, strict=True)}))
    for unit, region in Sighting.objects.values_list("unit", "region"):
        if unit in statements and not any(values["region"] for _, values in statements[unit]):
            statements[unit][0][1]["region"] = region
    new = {unit: versions(stated, EVER, FOREVER) for unit, stated in statements.items()}

    old: dict[str, list[Version]] = defaultdict(list)
    columns = ["participant__code" if name == "participant" else name for name in FIELDS]
    stored = UnitVersion.objects.order_by("first_day").values_list("unit", "first_day", "last_day", *columns)
    for unit, first, last, *values in stored:
        old[unit].append(
            (first, last, {name: value for name, value in zip(FIELDS, values, strict=True) if value})
        )
    changed = {
        unit: days for unit in sorted({*old, *new}) if (days := differences(old[unit], new.get(unit, [])))
    }

    fresh = [(unit, *version) for unit in changed for version in new.get(unit, [])]
    codes = sorted({values["participant"] for *_, values in fresh if "participant" in values})
    Organisation.objects.bulk_create([Organisation(code=code) for code in codes], ignore_conflicts=True)
    owners = dict(Organisation.objects.values_list("code", "pk"))
    UnitVersion.objects.filter(unit__in=[unit for unit in changed if old[unit]]).delete()
    UnitVersion.objects.bulk_create(
        UnitVersion(
            unit=unit,
            first_day=first,
            last_day=last,
            participant_id=owners.get(values.get("participant", "")),
            **{name: value for name, value in values.items() if name != "participant"},
        )
        for unit, first, last, values in fresh
    )
    return [stretch for days in changed.values() for stretch in days]


def _warn_of_shadows(reader: store.Reader, records: list[Import]) -> None:
    """An undated value holds only until a dated one, whichever was loaded first."""
    reader.view("units", sources=True)
    shadowed = defaultdict(list)
    for name in FIELDS:
        found = reader.sql(
            f"""SELECT undated.unit, greatest(undated.{name}_src, dated.{name}_src), min(dated.from_date)
                FROM units undated JOIN units dated
                ON undated.unit = dated.unit AND undated.{name} <> dated.{name}
                WHERE undated.from_date = DATE '{EVER}' GROUP BY ALL ORDER BY ALL"""
        )
        for unit, source, day in found.fetchall():
            shadowed[source].append(f"{name} of {unit} from {day}")
    for record in records:
        if record.pk in shadowed:
            record.warnings.append(
                f"A value with no date holds only until a dated one takes over: {some(shadowed[record.pk])}."
                " To change it from then on, give the row an effective_from."
            )
            record.save(update_fields=["warnings"])


def refresh(records: list[Import], sightings: Sightings | None) -> None:
    """Call it in the transaction that loaded these imports, or (with no `sightings`) withdrew them."""
    touched: dict[str, list[Run]] = {}
    for record in records:
        if record.rows:
            extents = touched.setdefault(record.table, [])
            if record.first is not None and record.last is not None:
                last = last_slot(FOREVER) if TABLES[record.table].lasting else record.last
                extents.append(_whole_days(record.first, last))
    with store.reading() as reader:
        for first, last in runs.merge(touched.get("prices", [])):
            _mark_regions(reader, first, last)
        if "events" in touched:
            touched["events"] += _record_events(reader)
        moved = not touched.keys().isdisjoint(PLACED)
        if moved and sightings is None:
            _sight_afresh(reader)
        elif moved and sightings is not None:
            moved = _note_sightings(sightings)
        if "units" in touched and sightings is not None:
            _warn_of_shadows(reader, records)
        if moved or "units" in touched:
            touched["units"] = [
                (first_slot(first), last_slot(last)) for first, last in _version_units(reader)
            ]
    for table, extents in touched.items():
        for first, last in runs.merge(extents):
            data_changed.send(sender=None, table=table, first=trading_day(first), last=trading_day(last))
