"""The length of a forecast file's interval."""

from collections.abc import Iterable

from addcom.market.ingest.notes import Fault, some
from addcom.market.ingest.readers.staging import Staged
from addcom.market.models import Import
from addcom.market.store import engine

MINUTES = (5, 15, 30, 60)
TELLING_ROWS = 6  # Fewer rows can all fall on a longer grid by chance.
ASK = "State it: --interval on the command line, or the field on the upload page."


def _measure(connection: engine.Connection, staged: Staged) -> tuple[int | None, list[int]]:
    """The smallest step between two rows of a unit, and the lengths whose grid every time is on."""
    rows = engine.parquet(connection, "segment", [staged.path])
    gap = """SELECT min(gap) * 5
        FROM (SELECT slot - lag(slot) OVER (PARTITION BY unit ORDER BY slot) AS gap FROM {})"""
    if connection.execute(gap.format(f"(FROM {rows} LIMIT 50000)")).fetchall() == [(5,)]:
        return 5, [5]  # No step is smaller, so a large file need not be sorted.
    ((step,),) = connection.execute(gap.format(rows)).fetchall()
    past = connection.execute(f"SELECT DISTINCT slot % 12 * 5 FROM {rows}").fetchall()
    return step, [length for length in MINUTES if all(minute % length == 0 for (minute,) in past)]


def _coarser(connection: engine.Connection, staged: Staged, minutes: int) -> list[str]:
    """The units whose rows look as if they had a longer interval than the file's."""
    longer = next((length for length in MINUTES if length > minutes), None)
    if longer is None:
        return []
    rows = engine.parquet(connection, "segment", [staged.path])
    query = f"""SELECT unit FROM {rows} GROUP BY unit
        HAVING count(*) >= {TELLING_ROWS} AND max(slot % {longer // 5}) = 0 ORDER BY unit"""
    return [unit for (unit,) in connection.execute(query).fetchall()]


def _usual(record: Import, pending: Iterable[Import]) -> set[int]:
    """The intervals of these units' other forecasts: those over the same days, if there are any."""
    loaded = Import.objects.current().filter(table="forecasts").only("units", "minutes", "first", "last")
    units = set(record.units)
    others = [other for other in [*loaded, *pending] if other.minutes and not units.isdisjoint(other.units)]
    near = [
        o for o in others if (o.first or 0) <= (record.last or 0) and (record.first or 0) <= (o.last or 0)
    ]
    return {other.minutes for other in near or others if other.minutes}


def settle(
    connection: engine.Connection, staged: Staged, stated: int | None, pending: Iterable[Import]
) -> None:
    """Set the import's `minutes`. `pending` holds the imports that will be stored before it."""
    (sheet,) = staged.sheets
    if not sheet.record.rows:
        return
    step, possible = _measure(connection, staged)
    usual = _usual(sheet.record, pending)
    if stated and stated not in possible:
        raise Fault(f"The interval was stated as {stated} minutes, but not every time ends such an interval.")
    if stated or step in possible:
        minutes = stated or step
        if usual - {minutes}:
            others = some([str(length) for length in sorted(usual - {minutes})])
            sheet.notes.add(
                f"The interval was taken as {minutes} minutes, but these units' other forecasts have"
                f" {others}."
                " If that is wrong, withdraw this import and load it again with the interval stated"
            )
    elif len(usual) == 1 and usual <= set(possible):
        minutes = usual.pop()
        sheet.notes.add(
            f"The rows are too sparse to show their interval. It was taken as {minutes} minutes,"
            " like these units' earlier forecasts"
        )
    elif possible == [5] and step is None:
        minutes = 5
        sheet.notes.add("The rows are too sparse to show their interval. Only 5 minutes fits their times")
    elif step is None:
        raise Fault(f"The rows are too sparse to show the length of the interval. {ASK}")
    elif step in MINUTES:
        raise Fault(f"The rows are {step} minutes apart, but do not end intervals of that length. {ASK}")
    else:
        raise Fault(f"The smallest step in the file is {step:,} minutes, not 5, 15, 30 or 60. {ASK}")
    if minutes and not stated and (units := _coarser(connection, staged, minutes)):
        sheet.notes.add(
            f"The whole file was read as {minutes}-minute intervals, but the rows of {some(units)} are"
            " further apart. Forecasts with a longer interval need a file of their own"
        )
    sheet.record.minutes = minutes
