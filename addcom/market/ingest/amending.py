"""From a sheet's rows to those that are stored: measures, lengths, and the fixes taken."""

from addcom.core.words import counted
from addcom.market.ingest import doubts
from addcom.market.ingest.doubts import Doubt, Fix
from addcom.market.ingest.intervals import spacing
from addcom.market.ingest.notes import Fault, some
from addcom.market.ingest.plausibility import bounds
from addcom.market.ingest.plausibility.evidence import culprits
from addcom.market.ingest.plausibility.lengths import length_doubt
from addcom.market.ingest.readers.staging import PARQUET, Sheet, Staged, Stager
from addcom.market.ingest.values import measures
from addcom.market.rules.intervals import PER_DAY
from addcom.market.store import engine

# Once divided or spread, these could no longer be told from readings.
PLAIN_STAND_INS = tuple(number for number in bounds.NEGATIVE_STAND_INS if float(number) <= -9999)
NUMBERED_UP_TO = 96  # Intervals that are numbered no higher might be quarters, halves or hours.


def row_minutes(sheet: Sheet) -> int | None:
    """What a row covers, if the sheet shows it or a person has said it."""
    shape, table = sheet.header.shape, sheet.header.layout.table.name
    shown = shape.minutes or (60 if shape.is_by_hour and table == "forecasts" else None)
    if table not in (*spacing.SPREAD, "forecasts"):
        return shown or (5 if sheet.minutes == 5 else None)
    given = shape.minutes or (60 if shape.is_by_hour else None)
    if sheet.minutes and given and sheet.minutes != given:
        raise Fault(
            f"The interval was stated as {sheet.minutes} minutes, but the sheet's rows cover {given}."
        )
    return shown or sheet.minutes


def _doubts_of_shape(sheet: Sheet, minutes: int | None) -> list[Doubt]:
    shape, table, found = sheet.header.shape, sheet.header.layout.table.name, []
    if shape.may_be_starts and not shape.shift:
        text = "The columns begin with 00:00 and have no 24:00, but an interval is named by its end."
        fix = Fix(doubts.TIMES_ARE_STARTS, "The times are the intervals' starts")
        found.append(
            Doubt(f"{text} Are these their starts?", "If so, head each column with its end.", (fix,))
        )
    if table not in spacing.FIVE_MINUTE_TABLES:
        return found
    length = minutes or (60 if shape.is_by_hour else shape.long_rows or 5)
    if length > 5 and not (minutes and table in spacing.SPREAD):
        found.append(length_doubt(table, length))
    by_number = "interval" in shape.targets and "hour" not in shape.targets
    if by_number and not minutes and ((sheet.record.last or 0) - 1) % PER_DAY < NUMBERED_UP_TO:
        lengths = (5, 15, 30, 60) if table in spacing.SPREAD else (5,)
        text = "The intervals are numbered through the day, and the numbers do not show how long one is."
        found.append(Doubt(text, "State it with --interval.", tuple(map(Fix.of_length, lengths))))
    return found


def _conversions(sheet: Sheet) -> dict[str, list[str]]:
    """The measures to undo in each column: that of its heading, then those of the fixes."""
    found = {column: [measure] for column, measure in sheet.header.shape.measured_in}
    for fix in sheet.fixes:
        column, _, measure = fix.partition(":")
        if column in sheet.header.headings and measure in (*measures.allowed(column), measures.NEGATED):
            found.setdefault(column, []).append(measure)
    for column, given in found.items():
        heading, stored_in = sheet.header.headings[column], measures.allowed(column)[0]
        for measure in given:
            if measure == measures.NEGATED:
                sheet.notes.add(f"The sign of {heading} was turned")
            else:
                sheet.notes.add(
                    f"{heading} was read as {measure}, and stored as {stored_in}".replace(
                        " per ", " pesos per "
                    )
                )
    return found


def _without_stand_ins(connection: engine.Connection, sheet: Sheet, rows: str, changed: list[str]) -> str:
    """Blank them if that fix was taken. Else look for them now in the columns that are about to change."""
    table, headings = sheet.header.layout.table, sheet.header.headings
    if doubts.BLANK_STAND_INS not in sheet.fixes:
        for column in changed:
            for found in culprits(
                connection, table.lead, f"{rows} WHERE {bounds.is_stand_in(column, PLAIN_STAND_INS)}", column
            ):
                sheet.doubts.append(bounds.stand_in_doubt(headings[column], found))
        return rows
    in_thousands = {column for column, measure in sheet.header.shape.measured_in if measure.startswith("k")}
    tests = {
        column: bounds.is_stand_in(column, PLAIN_STAND_INS if column in in_thousands else bounds.STAND_INS)
        for column in table.values
        if column in headings and measures.allowed(column)
    }
    ((count,),) = connection.execute(
        f"SELECT count(*) FROM {rows} WHERE {' OR '.join(tests.values())}"
    ).fetchall()
    sheet.notes.add(f"Stand-ins such as -9999 were read as blank, in {counted(count, 'row')}")
    blanked = ", ".join(
        f"CASE WHEN NOT ({test}) THEN {column} END AS {column}" for column, test in tests.items()
    )
    return f"(SELECT * REPLACE ({blanked}) FROM {rows})"


def _with_stated_length(connection: engine.Connection, staged: Staged, rows: str, minutes: int) -> str:
    """All rows are so long, or else those that stand so far apart among five-minute ones."""
    (sheet,), table = staged.sheets, staged.table
    if not connection.execute(f"FROM {rows} WHERE slot % {minutes // 5} <> 0 LIMIT 1").fetchall():
        sheet.notes.add(
            f"Each row covers {minutes} minutes, and was spread evenly over its five-minute intervals"
        )
        return f"(SELECT *, {minutes} AS minutes FROM {rows})"
    rows = spacing.with_lengths(rows, table, minutes)
    found = connection.execute(
        f"SELECT DISTINCT {table.lead} FROM {rows} WHERE minutes > 5 ORDER BY 1"
    ).fetchall()
    if not found:
        raise Fault(
            f"The interval was stated as {minutes} minutes, but not every time ends such an interval."
        )
    sheet.notes.add(
        f"The rows of {some([code for (code,) in found])} that stand {minutes} minutes apart"
        " were spread evenly"
        " over their five-minute intervals. The other rows were read as five-minute ones"
    )
    return rows


def amend(connection: engine.Connection, staged: Staged) -> None:
    """Rewrite a sheet's segment if it needs it, and note the doubts that arise on the way."""
    import duckdb

    (sheet,), table = staged.sheets, staged.table
    if not sheet.record.rows:
        return
    minutes = row_minutes(sheet)
    sheet.doubts += _doubts_of_shape(sheet, minutes)
    sheet.has_known_length = bool(minutes or sheet.header.shape.is_by_hour or sheet.header.shape.long_rows)
    spreads = table.name in spacing.SPREAD and minutes not in (None, 5)
    conversions = _conversions(sheet)
    if not (spreads or conversions or doubts.BLANK_STAND_INS in sheet.fixes):
        return
    given = staged.path.rename(staged.path.with_suffix(".given"))
    rows = engine.parquet(connection, "given", [given])
    if table.by_slot:
        rows = _without_stand_ins(
            connection, sheet, rows, [spacing.SPREAD[table.name]] if spreads else list(conversions)
        )
    has_own_minutes = table.name == "forecasts" and not sheet.record.minutes
    if spreads and minutes:
        rows = _with_stated_length(connection, staged, rows, minutes)
    elif not has_own_minutes:
        rows = f"(SELECT *, {sheet.record.minutes or minutes or 5} AS minutes FROM {rows})"
    if conversions:
        converted = ", ".join(
            f"{measures.converted(name, undone)} AS {name}" for name, undone in conversions.items()
        )
        rows = f"(SELECT * REPLACE ({converted}) FROM {rows})"
    try:
        if spreads:
            stager = Stager(connection, staged)
            stager.write(f"SELECT * REPLACE (false AS rounded) FROM ({spacing.spread(rows, table)})")
            stager.describe()
        else:
            kept = "*" if has_own_minutes else "* EXCLUDE (minutes)"
            connection.execute(
                f"COPY (SELECT {kept} FROM {rows}) TO $path ({PARQUET})", {"path": str(staged.path)}
            )
    except duckdb.DataError:
        raise Fault(
            "In the measure that Addcom stores, a number is too large. Is its measure right?"
        ) from None
    given.unlink()
