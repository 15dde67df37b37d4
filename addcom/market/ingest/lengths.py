"""Settles how long a sheet's rows are, and whether their times are starts or ends."""

from addcom.core.manila import stamp
from addcom.core.words import counted
from addcom.market.ingest import forecast_lengths, measures
from addcom.market.ingest.answers import Doubt
from addcom.market.ingest.evidence import Culprits, Knowledge, Subject
from addcom.market.ingest.staging import PendingImport, Segment, series
from addcom.market.models import Import
from addcom.market.rules.intervals import PER_DAY, end_time
from addcom.market.sheets.faults import Fault, Option, Question, some
from addcom.market.sheets.limits import INTERVAL_MINUTES
from addcom.market.store.tables import Table

SPREAD = {"contracts": "bcq_mwh", "consumption": "gesq_mwh"}  # The tables whose longer rows are shared out.
FIVE_MINUTE_TABLES = ("generation", "snapshots", *SPREAD)
# By minutes: the evenly spaced rows that it takes on a day with no other rows, and on any day.
TELLING_RUNS = {60: (2, 3), 30: (3, 6), 15: (4, 8)}
EVEN_ROWS, EVEN_SLOTS = 3, 48  # At any other step, fewer rows or under four hours can be even by chance.
ON_THE_HOUR = 1 << 11  # As an `Extent`'s grid.
READ_AS_STARTS = "The times were read as starts, and each interval was stored under its end"
NUMBERED_UP_TO = 96  # Intervals that are numbered no higher might be quarters, halves or hours.


def settle(segment: Segment, known: Knowledge) -> int | None:
    """Return the minutes that a row covers, or None if each row of the segment has its own."""
    (pending,), table = segment.imports, segment.table.name
    shown, stated = pending.shape.minutes, int(pending.said.get("minutes", 0)) or None
    if not (shown or stated) and pending.shape.titled_minutes == _longest_fitting(segment):
        shown = pending.shape.titled_minutes
    if table in (*SPREAD, "forecasts") and shown and stated and shown != stated:
        raise Fault(f"The interval was stated as {stated} minutes, but the sheet's rows cover {shown}.")
    if table == "forecasts":
        if stated and not shown:
            pending.answer("minutes")
        earlier = [other.imports[0].record for other in known.pending if other.table.name == table]
        forecast_lengths.settle(segment, shown or stated, earlier)
        return pending.record.minutes
    if table not in FIVE_MINUTE_TABLES:
        return 5
    if shown and shown != 5 and (table not in SPREAD or shown not in INTERVAL_MINUTES):
        pending.doubts.append(_doubt(pending, shown, f"The rows are {_in_words(shown)}."))
        return 5
    if shown or stated == 5 or (stated and table in SPREAD):
        return shown or int(pending.answer("minutes"))
    return _unstated(segment, known)


def _unstated(segment: Segment, known: Knowledge) -> int:
    """Take the rows as five-minute ones, unless they look longer."""
    (pending,), subject = segment.imports, Subject.of(segment, known, 5)
    shape, remembered = pending.shape, int(pending.remembered.get("minutes", 0))
    if (
        "interval" in shape.targets
        and "hour" not in shape.targets
        and (subject.last - 1) % PER_DAY < NUMBERED_UP_TO
    ):
        if remembered == 5:
            return int(pending.answer("minutes"))
        text = "The intervals are numbered through the day, and the numbers do not show how long one is."
        pending.doubts.append(_doubt(pending, 60, text))
        return 5
    found = _longer_rows(subject, segment)
    if found is None or _stand_among_stored(subject):
        return 5
    minutes, rows = found
    # Our template's rows are five minutes unless it is said each time, or they are plainly hours.
    if remembered in (5, minutes) and (not shape.has_own_names or remembered == 60):
        return int(pending.answer("minutes")) if segment.table.name in SPREAD else 5
    text = (
        f"The rows of {some(rows.codes)} look {_in_words(minutes)}: {counted(rows.size, 'row')},"
        f" from {rows.place}."
    )
    pending.doubts.append(_doubt(pending, minutes if rows.slot % (minutes // 5) == 0 else 0, text))
    return 5


def _longest_fitting(segment: Segment) -> int:
    return min((forecast_lengths.fitting_lengths(one.grid)[-1] for one in segment.extents), default=5)


def _in_words(minutes: int) -> str:
    return {60: "hourly", PER_DAY * 5: "daily"}.get(minutes, f"{minutes} minutes apart")


def _doubt(pending: PendingImport, minutes: int, text: str) -> Doubt:
    text += " Read as five-minute rows, each would fall in one interval and leave the others empty."
    if pending.shape.layout.name not in SPREAD:
        return Doubt(
            text, "A claim needs five-minute metering, so load that. If this is it, add --interval 5."
        )
    if minutes not in TELLING_RUNS:
        return Doubt(
            text,
            "Give rows of 5, 15, 30 or 60 minutes, each named by its end: 15:00 for the hour from 14:00.",
        )
    options = [
        Option(
            str(length),
            f"Each row covers {length} minutes",
            f"A row of 12 MWh gives {12 * 5 // length} MWh to {counted(length // 5, 'interval')}",
        )
        for length in reversed(INTERVAL_MINUTES)
        if minutes % length == 0
    ]
    return Doubt.of(Question(text, "minutes", options), needs_answer=False)


def _longer_rows(subject: Subject, segment: Segment) -> tuple[int, Culprits] | None:
    """Find rows that look as if they covered more than five minutes, and how many."""
    table, shape = subject.table, segment.imports[0].shape
    longest = _longest_fitting(segment)
    if longest > 5 and table.name in SPREAD:
        is_open = not shape.stamp or (subject.size > 1 and (longest == 30 or not shape.has_own_names))
        if (is_open or _mostly_oversold(subject)) and (found := subject.culprits(subject.rows, "0")):
            return longest, found
    hourly = [extent.code for extent in segment.extents if extent.grid == ON_THE_HOUR]
    if (
        hourly
        and table.name == "consumption"
        and any(one.grid == 0xFFF and not one.is_sparse for one in segment.extents)
    ):
        rows = f"{subject.rows} WHERE list_contains({subject.listed('hourly', hourly)}, customer)"
        if found := subject.culprits(rows, "0"):
            return 60, found
    sparse = [extent.code for extent in segment.extents if extent.is_sparse]
    if not sparse:
        return None
    rows = f"(FROM {subject.rows} WHERE {table.lead} IN (SELECT unnest({subject.listed('sparse', sparse)})))"
    for minutes in TELLING_RUNS:
        # In our template, a few hours of sales in every third interval can be just that.
        at_least = (
            EVEN_SLOTS // 3 if minutes == 15 and table.name == "contracts" and shape.has_own_names else 0
        )
        if found := subject.culprits(f"({_in_runs(rows, table, minutes, at_least)})", "0"):
            return minutes, found
    found = subject.culprits(f"({_evenly_spaced(rows, table)})", "step")
    return (int(found.value) * 5, found) if found else None


def _mostly_oversold(subject: Subject) -> bool:
    """Tell whether most of a unit's contracts are for more than it made, or could make, in five minutes."""
    if subject.table.name != "contracts":
        return False
    sales = f"(SELECT unit, slot, sum(bcq_mwh)::DOUBLE * 12 AS sold FROM {subject.rows} GROUP BY ALL)"
    found = subject.sql(
        f"""SELECT unit FROM {sales} LEFT JOIN {subject.output(with_pending=True)} USING (unit, slot)
            LEFT JOIN {subject.capacities()} USING (unit)
            WHERE sold > 0 GROUP BY unit HAVING avg((sold > coalesce(metered, told,
                capacity))::INTEGER) >= 0.8"""
    )
    return bool(found)


def _stand_among_stored(subject: Subject) -> bool:
    """Tell corrections, and the gaps of an earlier file: each row is like the stored one before it."""
    table = subject.table
    value = next(name for name in table.values if name in subject.headings)
    stored = subject.known.rows(
        table.name, ", ".join([*table.key, value]), subject.first - 1, subject.last, subject.codes
    )
    neighbours = (
        f"(SELECT {series(table)}, slot + 1 AS slot, max({value}) AS before FROM {stored} GROUP BY ALL)"
    )
    ((are_all,),) = subject.sql(
        f"""SELECT bool_and(coalesce(abs({value}::DOUBLE) <= 2 * abs(before::DOUBLE), {value} IS NULL))
                   AND count(before) > 0
            FROM {subject.rows} LEFT JOIN {neighbours} USING ({series(table)}, slot)"""
    )
    return bool(are_all)


def _in_runs(rows: str, table: Table, minutes: int, at_least: int = 0) -> str:
    """Return SQL for the keys of the `rows` that stand so many minutes apart.

    Five-minute rows may be sparse too, as when only the claimed intervals are sent. So it takes a run of
    evenly spaced rows, and a longer run on a day that also has rows between them.
    """
    step, same, value = minutes // 5, series(table), table.values[0]
    alone, among_others = (max(run, at_least) for run in TELLING_RUNS[minutes])
    # One row in the place of a whole hour's: about as large as all twelve would be.
    is_lump = f"(gap = 12 AND gap_before = 1 AND before > 0 AND {value} > 7.2::DOUBLE * before)"
    return f"""
        SELECT {same}, slot FROM (
            SELECT *, slot // {step} - row_number() OVER (PARTITION BY {same} ORDER BY slot) AS run FROM (
                SELECT *, slot - lag(slot) OVER earlier AS gap, lag({value}) OVER earlier AS before,
                       lag(slot) OVER earlier - lag(slot, 2) OVER earlier AS gap_before,
                       bool_and(slot % {step} = 0)
                           OVER (PARTITION BY {same}, (slot - 1) // {PER_DAY}) AS even_day
                FROM {rows} WINDOW earlier AS (PARTITION BY {same} ORDER BY slot)
            ) WHERE slot % {step} = 0 AND coalesce(gap >= {step}, true)
        ) WINDOW whole_run AS (PARTITION BY {same}, run)
        QUALIFY count(*) OVER whole_run >= {among_others} OR count_if(even_day) OVER whole_run >= {alone}
            OR {is_lump if minutes == 60 and table.name == "consumption" else "false"}"""


def _evenly_spaced(rows: str, table: Table) -> str:
    """Return SQL for the rows of each series that keeps one `step` for hours on end.

    A row at the same time of each day may be a real interval, but one at each midnight is the day's total.
    """
    same = series(table)
    return f"""
        FROM (
            SELECT *, min(gap) OVER series AS step FROM (
                SELECT {same}, slot, slot - lag(slot) OVER (PARTITION BY {same} ORDER BY slot) AS gap
                FROM {rows}
            ) WINDOW series AS (PARTITION BY {same})
        ) WHERE step > 1 AND (step < {PER_DAY} OR (step = {PER_DAY} AND slot % {PER_DAY} = 0))
        WINDOW series AS (PARTITION BY {same})
        QUALIFY bool_and(gap % step = 0) OVER series
            AND 1 + count_if(gap = step) OVER series >= greatest({EVEN_ROWS}, {EVEN_SLOTS} / step)"""


def are_starts(pending: PendingImport, minutes: int) -> bool:
    """Tell whether the times are the intervals' starts. Where only the sender can know, ask.

    Rows show themselves to be ends by beginning as ends do: one row past the hour, or past midnight if they
    are hourly. Five-minute rows also do by finishing on the hour, or by following such a file.
    """
    if said := pending.shape.stamp or pending.answer("stamp"):
        return said == "start"
    first, last, step = pending.record.first or 0, pending.record.last or 0, minutes // 5
    if (first - step) % (PER_DAY if step == 12 else 12) == 0:
        return False
    looks_like_starts = last > first and (first % PER_DAY == 0 or (first % 12, last % 12) == (0, 11))
    if step == 1 and not looks_like_starts and (first % 12 > last % 12 == 0 or _follows_ends(pending.record)):
        return False
    options = [
        Option(
            name, f"A time is the {name} of its row", f"{stamp(end_time(first))} covers {_span(begins, step)}"
        )
        for name, begins in [("start", first), ("end", first - step)]
    ]
    raise Question(f"Its times begin at {stamp(end_time(first))}. Are they starts or ends?", "stamp", options)


def _follows_ends(record: Import) -> bool:
    """Tell whether files with these headings are loaded, and the times of all were ends."""
    earlier = Import.objects.filter(signature=record.signature, withdrawn_at=None)
    reports = list(earlier.values_list("warnings", flat=True))
    return bool(reports) and not any(f"{READ_AS_STARTS}." in report for report in reports)


def _span(begins: int, step: int) -> str:
    return f"{end_time(begins):%H:%M} to {end_time(begins + step):%H:%M}"


def with_lengths(segment: Segment, rows: str, minutes: int) -> str:
    """Return SQL for the `rows` with their `minutes`: the stated length, unless among shorter rows."""
    (pending,), table = segment.imports, segment.table
    same, step = series(table), minutes // 5
    if not segment.sql(f"FROM {rows} WHERE slot % {step} <> 0 LIMIT 1"):
        pending.notes.add(
            f"Each row covers {minutes} minutes, and was spread evenly over its five-minute intervals"
        )
        return f"(SELECT *, {minutes} AS minutes FROM {rows})"
    rows = f"""(
        SELECT * EXCLUDE (spaced), CASE WHEN spaced OR bool_and(slot % {step} = 0) OVER (PARTITION BY {same})
                                        THEN {minutes} ELSE 5 END AS minutes
        FROM {rows} LEFT JOIN (SELECT *, true AS spaced FROM ({_in_runs(rows, table, minutes)}))
            USING ({same}, slot)
    )"""
    found = segment.sql(f"SELECT DISTINCT {table.lead} FROM {rows} WHERE minutes > 5 ORDER BY 1")
    if not found or pending.shape.minutes:
        raise forecast_lengths.misfit(minutes)
    pending.notes.add(
        f"The rows of {some([code for (code,) in found])} that stand {minutes} minutes apart were spread"
        " evenly over their five-minute intervals. The other rows were read as five-minute ones"
    )
    return rows


def spread(rows: str, table: Table) -> str:
    """Return SQL for rows with `minutes`, shared out evenly over their five-minute intervals.

    The shares add up exactly: the odd billionths go to the earliest intervals.
    """
    value = SPREAD[table.name]
    share = "sign(whole) * (abs(whole) // pieces + (piece < abs(whole) % pieces)::INTEGER)"
    return f"""(
        SELECT * EXCLUDE (whole, pieces, piece)
               REPLACE ((slot - pieces + 1 + piece)::INTEGER AS slot,
                   {measures.from_billionths(share)} AS {value})
        FROM (
            SELECT *, {measures.in_billionths(value)} AS whole, minutes // 5 AS pieces,
                   unnest(range(minutes // 5)) AS piece
            FROM {rows}
        )
    )"""
