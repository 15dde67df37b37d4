"""Keeping the small derived tables in step with the store, and telling the apps above.

Planning reads the store, and takes no lock. The `Changes` are then applied in the transaction that loads or
withdraws the imports, unless another one has changed what they rest on.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Count, Max

from addcom.accounts.models import Organisation
from addcom.market import store
from addcom.market.events import announced
from addcom.market.ingest.notes import some
from addcom.market.ingest.readers.staging import PLACED
from addcom.market.models import Import, RecordedEvent, RegionDay, Sighting, UnitVersion
from addcom.market.rules import events, runs
from addcom.market.rules.intervals import PER_DAY, first_slot, last_slot, trading_day
from addcom.market.rules.runs import Run
from addcom.market.rules.versions import Version, differences, versions
from addcom.market.signals import data_changed
from addcom.market.store.prospect import Coming, supposing
from addcom.market.store.tables import TABLES

EVER, FOREVER = UnitVersion.EVER, UnitVersion.FOREVER
Sightings = Iterable[tuple[str, str, int]]
Seen = dict[str, tuple[str, int]]  # For each node, its region and the slot in which it was last there.
FIELDS = TABLES["units"].values
ENTWINED = [{*PLACED, "units"}, {"events"}, {"advisories"}]  # Each set's derived rows rest on all of it.
UPDATED_TOGETHER = 20
STRETCHES_ANNOUNCED = 10  # Each costs queries under the lock. Days between are only looked at in vain.
NEARBY = 7 * PER_DAY


@dataclass
class Changes:
    tables: set[str]  # Those that the plan rests on,
    basis: object  # and their state when it was made.
    touched: dict[str, list[Run]] = field(default_factory=dict)
    marked: list[Run] = field(default_factory=list)
    region_days: list[RegionDay] = field(default_factory=list)
    events_gone: list[int] = field(default_factory=list)
    events_new: list[RecordedEvent] = field(default_factory=list)
    unseen: set[str] = field(default_factory=set)
    seen: Seen = field(default_factory=dict)
    histories: dict[str, list[Version]] = field(default_factory=dict)  # Of the units that change.
    warnings: list[tuple[Import, str]] = field(default_factory=list)
    advisories: announced.Update | None = None

    def is_stale(self) -> bool:
        return _basis(self.tables) != self.basis

    def apply(self) -> None:
        """Call it under the write lock, once the imports are saved."""
        for first, last in self.marked:
            RegionDay.objects.filter(day__range=(trading_day(first), trading_day(last))).delete()
        RegionDay.objects.bulk_create(self.region_days)
        RecordedEvent.objects.filter(pk__in=self.events_gone).delete()
        RecordedEvent.objects.bulk_create(self.events_new)
        if self.seen or self.unseen:
            _save_sightings(self.seen, self.unseen)
        if self.histories:
            _save_histories(self.histories)
        for record, warning in self.warnings:
            record.warnings.append(warning)
            record.save(update_fields=["warnings"])
        if self.advisories:
            self.touched["advisories"] += self.advisories.apply()
        for table, extents in self.touched.items():
            for first, last in runs.at_most(STRETCHES_ANNOUNCED, extents):
                units = sorted(self.histories) if table == "units" else None
                data_changed.send(
                    sender=None, table=table, first=trading_day(first), last=trading_day(last), units=units
                )


def _basis(tables: set[str]) -> object:
    """Imports are only ever added or withdrawn, so two numbers tell whether any has changed."""
    if not tables:
        return None
    imports = Import.objects.filter(table__in=tables).aggregate(Max("pk"), Count("withdrawn_at"))
    return imports, announced.corrected_starts() if "advisories" in tables else None


def _whole_days(first: int, last: int) -> Run:
    return first_slot(trading_day(first)), last_slot(trading_day(last))


def _mark_regions(reader: store.Reader, first: int, last: int) -> list[RegionDay]:
    reader.view("prices", first, last)
    marks: dict[tuple[str, int], list[str]] = defaultdict(lambda: [events.UNKNOWN] * PER_DAY)
    query = "SELECT region, slot, bool_or(flag = 'AP'), bool_or(flag = 'SEC') FROM prices GROUP BY ALL"
    for region, slot, administered, capped in reader.sql(query).fetchall():
        day, at = divmod(slot - 1, PER_DAY)
        condition = "AP" if administered else "SEC" if capped else ""
        marks[region, day][at] = events.MARKS.get(condition, events.ORDINARY)
    return [
        RegionDay(region=region, day=trading_day(day * PER_DAY + 1), marks="".join(found))
        for (region, day), found in marks.items()
    ]


def _plan_recorded_events(reader: store.Reader, changes: Changes) -> None:
    names = ("condition", "region", "first", "last", "reference")
    reader.view("events")
    new = set(reader.sql("SELECT * REPLACE (coalesce(reference, '') AS reference) FROM events").fetchall())
    old = {tuple(row): pk for pk, *row in RecordedEvent.objects.values_list("pk", *names)}
    changes.events_gone = [pk for row, pk in old.items() if row not in new]
    changes.events_new = [
        RecordedEvent(**dict(zip(names, row, strict=True))) for row in sorted(new - set(old))
    ]
    changes.touched["events"] += [_whole_days(first, last) for _, _, first, last, _ in new ^ set(old)]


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


def _plan_units(reader: store.Reader, seen: Seen, changes: Changes) -> None:
    reader.view("units")
    statements = defaultdict(list)
    each_change = f"""SELECT unit, from_date, {", ".join(FIELDS)} FROM units
        QUALIFY row({", ".join(FIELDS)}) IS DISTINCT FROM
            lag(row({", ".join(FIELDS)})) OVER (PARTITION BY unit ORDER BY from_date)"""
    for unit, day, *values in reader.sql(each_change).fetchall():
        statements[unit].append((day, {n: _as_stored(n, v) for n, v in zip(FIELDS, values, strict=True)}))
    for unit, (region, _) in seen.items():
        if unit in statements and not any(values["region"] for _, values in statements[unit]):
            statements[unit][0][1]["region"] = region
    new = {unit: versions(stated, EVER, FOREVER) for unit, stated in statements.items()}

    old: dict[str, list[Version]] = defaultdict(list)
    columns = ["participant__code" if name == "participant" else name for name in FIELDS]
    stored = UnitVersion.objects.order_by("first_day").values_list("unit", "first_day", "last_day", *columns)
    for unit, first, last, *values in stored:
        known = {name: value for name, value in zip(FIELDS, values, strict=True) if value}
        old[unit].append((first, last, known))
    changes.touched["units"] = []
    for unit in sorted({*old, *new}):
        stretches = differences(old[unit], new.get(unit, []))
        if stretches:
            changes.histories[unit] = new.get(unit, [])
            changes.touched["units"] += [(first_slot(first), last_slot(last)) for first, last in stretches]


def _save_sightings(seen: Seen, unseen: set[str]) -> None:
    """A price file moves a thousand nodes on to one slot, which takes an update for each region."""
    Sighting.objects.filter(unit__in=unseen).delete()
    stored = set(Sighting.objects.values_list("unit", flat=True))
    together = defaultdict(list)
    for unit in seen.keys() & stored:
        together[seen[unit]].append(unit)
    shared = {place: units for place, units in together.items() if len(units) >= UPDATED_TOGETHER}
    for (region, slot), units in shared.items():
        Sighting.objects.filter(unit__in=units).update(region=region, slot=slot)
    Sighting.objects.bulk_create(
        [
            Sighting(unit=unit, region=region, slot=slot)
            for unit, (region, slot) in seen.items()
            if unit not in stored or (region, slot) not in shared
        ],
        update_conflicts=True,
        unique_fields=["unit"],
        update_fields=["region", "slot"],
    )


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


def _shadows(reader: store.Reader, records: dict[int, Import]) -> list[tuple[Import, str]]:
    """An undated value holds only until a dated one, whichever was loaded first."""
    reader.view("units", sources=True)
    if not reader.sql(f"SELECT 1 FROM units WHERE from_date > DATE '{EVER}' LIMIT 1").fetchall():
        return []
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
    return [
        (
            record,
            f"A value with no date holds only until a dated one takes over: {some(shadowed[number])}."
            " To change it from then on, give the row an effective_from.",
        )
        for number, record in records.items()
        if number in shadowed
    ]


def _begin(records: Iterable[Import]) -> Changes:
    touched: dict[str, list[Run]] = {}
    for record in records:
        if record.rows:
            extents = touched.setdefault(record.table, [])
            if record.first is not None and record.last is not None:
                last = last_slot(FOREVER) if TABLES[record.table].lasting else record.last
                extents.append(_whole_days(record.first, last))
    tables = {table for group in ENTWINED if not group.isdisjoint(touched) for table in group}
    return Changes(tables, _basis(tables), touched)


def _work_out(
    changes: Changes, reader: store.Reader, loaded: dict[int, Import], sightings: Sightings | None
) -> None:
    """`loaded` holds the new imports by their numbers in the reader. A withdrawal has no `sightings`."""
    touched = changes.touched
    changes.marked = runs.merge(touched.get("prices", []))
    for first, last in changes.marked:
        for days in runs.by_few_days(first, last):
            changes.region_days += _mark_regions(reader, *days)
    if "events" in touched:
        _plan_recorded_events(reader, changes)
    if "advisories" in touched:
        changes.advisories = announced.plan(reader, touched["advisories"], loaded)
    if "units" not in changes.tables:
        return
    stored = Sighting.objects.values_list("unit", "region", "slot")
    before = after = {unit: (region, slot) for unit, region, slot in stored}
    if sightings is not None:
        after = _with_sightings(before, sightings)
    else:
        for first, last in runs.merge(run for table in PLACED for run in touched.get(table, [])):
            after = _without(reader, after, first, last)
    changes.unseen = before.keys() - after.keys()
    changes.seen = {unit: seen for unit, seen in after.items() if before.get(unit) != seen}
    has_moved = any(unit not in before or before[unit][0] != seen[0] for unit, seen in changes.seen.items())
    if "units" in touched and loaded:
        changes.warnings = _shadows(reader, loaded)
    if "units" in touched or has_moved or changes.unseen:
        _plan_units(reader, after, changes)


def plan_loading(coming: Sequence[Coming], sightings: Sightings) -> Changes:
    changes = _begin(record for record, _ in coming)
    if changes.tables:
        with supposing(coming) as reader:
            _work_out(changes, reader, reader.coming, sightings)
    return changes


def plan_withdrawal(record: Import) -> Changes:
    changes = _begin([record])
    if changes.tables:
        with supposing(going=[record]) as reader:
            _work_out(changes, reader, {}, None)
    return changes


def refresh(records: list[Import], sightings: Sightings | None) -> None:
    """Plan and apply at once, for imports that are already saved or (with no `sightings`) withdrawn."""
    changes = _begin(records)
    loaded = {} if sightings is None else {record.pk: record for record in records}
    with store.reading() as reader:
        _work_out(changes, reader, loaded, sightings)
    changes.apply()
