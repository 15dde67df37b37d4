"""Keeps the small derived tables in step with the store, and tells the apps above."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from addcom.accounts.models import Organisation
from addcom.market import store
from addcom.market.events import announced
from addcom.market.ingest.staging import PLACED
from addcom.market.models import Import, RecordedEvent, RegionDay, Sighting, UnitVersion
from addcom.market.rules import events, runs
from addcom.market.rules.intervals import PER_DAY, first_slot, last_slot, trading_day
from addcom.market.rules.runs import Run
from addcom.market.rules.units import Version, differences, versions
from addcom.market.sheets.faults import some
from addcom.market.signals import data_changed
from addcom.market.store import segments
from addcom.market.store.tables import TABLES

EVER, FOREVER = UnitVersion.EVER, UnitVersion.FOREVER
Sightings = Iterable[tuple[str, str, int]]
Seen = dict[str, tuple[str, int]]  # For each node, its region and the slot in which it was last there.
FIELDS = TABLES["units"].values
STRETCHES_ANNOUNCED = 10  # Past so many, the days between them are looked at too.
NEARBY = 7 * PER_DAY


def fetch(records: list[Import], is_withdrawal: bool = False) -> None:
    """Bring here the segments that `refresh` will read, so that the lock does not wait for storage."""
    wanted = Import.objects.none()
    stored = Import.objects.current().filter(segment__isnull=False)
    for table, extents in _touched(records).items():
        if table in ("units", "events"):
            wanted |= stored.filter(table=table)
        elif table in (*PLACED, "advisories"):
            first, last = min(extents)[0] - NEARBY * is_withdrawal, max(run[1] for run in extents)
            read = (*PLACED, table) if is_withdrawal else {table} & {"prices", "advisories"}
            wanted |= stored.filter(table__in=read, last__gte=first, first__lte=last) | stored.filter(
                table="units"
            )
    for path, sha256 in set(wanted.values_list("segment__path", "segment__sha256")):
        segments.local(path, sha256)


def refresh(records: list[Import], sightings: Sightings | None) -> None:
    """Follow imports that were just saved or, with no `sightings`, withdrawn. Call it under the lock."""
    touched, changed_units = _touched(records), None
    if not touched.keys().isdisjoint([*PLACED, "units", "events", "advisories"]):
        loaded = {} if sightings is None else {record.pk: record for record in records}
        with store.reading() as reader:
            for first, last in runs.merge(touched.get("prices", [])):
                _mark_regions(reader, first, last)
            if "events" in touched:
                touched["events"] += _save_events(reader)
            if "advisories" in touched:
                touched["advisories"] += announced.plan(reader, touched["advisories"]).apply()
            if "units" in touched and loaded:
                _warn_of_shadows(reader, loaded)
            has_moved = not touched.keys().isdisjoint(PLACED) and _save_sightings(reader, touched, sightings)
            if has_moved or "units" in touched:
                changed_units, touched["units"] = _save_units(reader)
    for table, extents in touched.items():
        units = changed_units if table == "units" else None
        for first, last in runs.at_most(STRETCHES_ANNOUNCED, extents):
            data_changed.send(
                None, table=table, first=trading_day(first), last=trading_day(last), units=units
            )


def _touched(records: Iterable[Import]) -> dict[str, list[Run]]:
    touched: dict[str, list[Run]] = {}
    for record in records:
        if record.rows:
            extents = touched.setdefault(record.table, [])
            if record.first is not None and record.last is not None:
                last = last_slot(FOREVER) if TABLES[record.table].lasting else record.last
                extents.append(_whole_days(record.first, last))
    return touched


def _whole_days(first: int, last: int) -> Run:
    return first_slot(trading_day(first)), last_slot(trading_day(last))


def _mark_regions(reader: store.Reader, first: int, last: int) -> None:
    marks: dict[tuple[str, int], list[str]] = defaultdict(lambda: [events.UNKNOWN] * PER_DAY)
    query = "SELECT region, slot, bool_or(flag = 'AP'), bool_or(flag = 'SEC') FROM prices GROUP BY ALL"
    for days in runs.by_few_days(first, last):
        reader.view("prices", *days)
        for region, slot, administered, capped in reader.sql(query).fetchall():
            day, at = divmod(slot - 1, PER_DAY)
            condition = "AP" if administered else "SEC" if capped else ""
            marks[region, day][at] = events.MARKS.get(condition, events.ORDINARY)
    RegionDay.objects.filter(day__range=(trading_day(first), trading_day(last))).delete()
    RegionDay.objects.bulk_create(
        RegionDay(region=region, day=trading_day(day * PER_DAY + 1), marks="".join(found))
        for (region, day), found in marks.items()
    )


def _save_events(reader: store.Reader) -> list[Run]:
    """Save the recorded events, and return the days of those that changed."""
    names = ("condition", "region", "first", "last", "reference")
    reader.view("events")
    new = set(reader.sql("SELECT * REPLACE (coalesce(reference, '') AS reference) FROM events").fetchall())
    old = {tuple(row): pk for pk, *row in RecordedEvent.objects.values_list("pk", *names)}
    RecordedEvent.objects.filter(pk__in=[pk for row, pk in old.items() if row not in new]).delete()
    added = sorted(new - set(old))
    RecordedEvent.objects.bulk_create(RecordedEvent(**dict(zip(names, row, strict=True))) for row in added)
    return [_whole_days(first, last) for _, _, first, last, _ in new ^ set(old)]


def _with_sightings(before: Seen, sightings: Sightings) -> Seen:
    after = dict(before)
    for unit, region, slot in sightings:
        if unit not in after or slot >= after[unit][1]:
            after[unit] = region, slot
    return after


def _without(reader: store.Reader, before: Seen, first: int, last: int) -> Seen:
    """Look again for the nodes that were last seen in these slots: in the days nearby, then in all."""
    after = {unit: seen for unit, seen in before.items() if not first <= seen[1] <= last}
    for since in (first - NEARBY, None):
        lost = before.keys() - after.keys()
        for table in PLACED if lost else ():
            reader.view(table, since, last, lost)
            grouped = f"SELECT unit, region, max(slot) FROM {table} GROUP BY ALL ORDER BY ALL"
            after = _with_sightings(after, reader.sql(grouped).fetchall())
    return after


def _as_stored(name: str, value: Any) -> Any:
    return f"{value.normalize():f}" if name == "capacity_mw" and value is not None else value


def _save_units(reader: store.Reader) -> tuple[list[str], list[Run]]:
    """Save the units' versions, and return the units and the days that changed."""
    reader.view("units")
    statements = defaultdict(list)
    each_change = f"""SELECT unit, from_date, {", ".join(FIELDS)} FROM units
        QUALIFY row({", ".join(FIELDS)}) IS DISTINCT FROM
            lag(row({", ".join(FIELDS)})) OVER (PARTITION BY unit ORDER BY from_date)"""
    for unit, day, *values in reader.sql(each_change).fetchall():
        statements[unit].append((day, {n: _as_stored(n, v) for n, v in zip(FIELDS, values, strict=True)}))
    for unit, region in Sighting.objects.values_list("unit", "region"):
        if unit in statements and not any(values["region"] for _, values in statements[unit]):
            statements[unit][0][1]["region"] = region
    new = {unit: versions(stated, EVER, FOREVER) for unit, stated in statements.items()}

    old: dict[str, list[Version]] = defaultdict(list)
    columns = ["participant__code" if name == "participant" else name for name in FIELDS]
    stored = UnitVersion.objects.order_by("first_day").values_list("unit", "first_day", "last_day", *columns)
    for unit, first, last, *values in stored:
        known = {name: value for name, value in zip(FIELDS, values, strict=True) if value}
        old[unit].append((first, last, known))
    changed = {
        unit: days for unit in sorted({*old, *new}) if (days := differences(old[unit], new.get(unit, [])))
    }
    if changed:
        _save_histories({unit: new.get(unit, []) for unit in changed})
    return list(changed), [
        (first_slot(first), last_slot(last)) for days in changed.values() for first, last in days
    ]


def _save_sightings(reader: store.Reader, touched: dict[str, list[Run]], sightings: Sightings | None) -> bool:
    """Save where each node was last seen, and tell whether any has changed its region."""
    stored = Sighting.objects.values_list("unit", "region", "slot")
    before = {unit: (region, slot) for unit, region, slot in stored}
    after = _with_sightings(before, sightings or [])
    if sightings is None:
        for first, last in runs.merge(run for table in PLACED for run in touched.get(table, [])):
            after = _without(reader, after, first, last)
    Sighting.objects.filter(unit__in=before.keys() - after.keys()).delete()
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
    return {unit: seen[0] for unit, seen in before.items()} != {unit: seen[0] for unit, seen in after.items()}


def _save_histories(histories: dict[str, list[Version]]) -> None:
    fresh = [(unit, *version) for unit, history in histories.items() for version in history]
    codes = sorted({values["participant"] for *_, values in fresh if "participant" in values})
    Organisation.objects.bulk_create([Organisation(code=code) for code in codes], ignore_conflicts=True)
    owners = dict(Organisation.objects.values_list("code", "pk"))
    UnitVersion.objects.filter(unit__in=histories).delete()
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


def _warn_of_shadows(reader: store.Reader, records: dict[int, Import]) -> None:
    """Warn that an undated value holds only until a dated one, whichever was loaded first."""
    reader.view("units", sources=True)
    if not reader.sql(f"SELECT 1 FROM units WHERE from_date > DATE '{EVER}' LIMIT 1").fetchall():
        return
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
    for record in (record for number, record in records.items() if number in shadowed):
        record.warnings.append(
            f"A value with no date holds only until a dated one takes over: {some(shadowed[record.pk])}."
            " To change it from then on, give the row an effective_from."
        )
        record.save(update_fields=["warnings"])
