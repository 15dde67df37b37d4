"""Turns a sheet's rows into those that are stored: in Addcom's measures, by their ends, and spread."""

from addcom.core.words import counted
from addcom.market.ingest import lengths, measures, validation
from addcom.market.ingest.answers import BLANK_STAND_INS
from addcom.market.ingest.evidence import Knowledge, Subject
from addcom.market.ingest.staging import PendingImport, Segment
from addcom.market.sheets.faults import Fault, Option, Question


def convert(segment: Segment, known: Knowledge) -> None:
    """Rewrite a sheet's segment if it needs it, and note the doubts that arise on the way."""
    import duckdb

    pending, table = segment.imports[0], segment.table
    if len(segment.imports) > 1 or not pending.record.rows:
        return
    minutes = lengths.settle(segment, known)
    is_open = any(doubt.is_question for doubt in pending.doubts) and not pending.shape.stamp
    are_starts = (
        table.by_slot
        and not (is_open and not pending.peek("stamp"))
        and lengths.are_starts(pending, minutes or 5)
    )
    spreads = table.name in lengths.SPREAD and minutes != 5
    conversions, blanks = _conversions(pending), BLANK_STAND_INS in pending.fixes
    if not (spreads or are_starts or conversions or blanks):
        return
    if table.by_slot and not blanks and (spreads or conversions):  # Once divided, they could not be told.
        subject = Subject.of(segment, known, minutes)
        pending.doubts += [doubt for _, doubt in validation.stand_ins(subject, validation.PLAIN_STAND_INS)]
    rows = _without_stand_ins(segment) if blanks else segment.scan()
    if spreads and minutes:
        rows, segment.spread_over = lengths.with_lengths(segment, rows, minutes), minutes // 5
    elif minutes:
        rows = f"(SELECT *, {minutes} AS minutes FROM {rows})"
    changes = [f"{measures.converted(name, undone)} AS {name}" for name, undone in conversions.items()]
    if are_starts:
        changes.append("slot + minutes // 5 AS slot")
        pending.notes.add(lengths.READ_AS_STARTS)
    if changes:
        rows = f"(SELECT * REPLACE ({', '.join(changes)}) FROM {rows})"
    try:
        kept = "* EXCLUDE (minutes)" if minutes else "*"
        segment.write(f"SELECT {kept} FROM {lengths.spread(rows, table) if spreads else rows}")
    except duckdb.DataError:
        raise Fault(
            "In the measure that Addcom stores, a number is too large. Is its measure right?"
        ) from None
    if segment.has_repeats():
        raise Fault("Its longer rows overlap its five-minute ones. Give each length a file.")
    segment.describe()


def _conversions(pending: PendingImport) -> dict[str, list[str]]:
    """List the measures to undo in each column: that of its heading, then those of the fixes."""
    shape = pending.shape
    found = {column: [measure] for column, measure in shape.measured_in}
    if shape.lacks_measure and (measure := _measure_answered(pending)) != "MWh":
        found["gesq_mwh"] = [measure]
    for fix in pending.fixes:
        column, _, measure = fix.partition(":")
        if column in shape.headings and measure in (*measures.allowed(column), measures.NEGATED):
            found.setdefault(column, []).append(measure)
    for column, given in found.items():
        heading, stored_in = shape.headings[column], measures.allowed(column)[0]
        for measure in given:
            read = f"{heading} was read as {measure}, and stored as {stored_in}".replace(
                " per ", " pesos per "
            )
            pending.notes.add(f"The sign of {heading} was turned" if measure == measures.NEGATED else read)
    return found


def _measure_answered(pending: PendingImport) -> str:
    if (measure := pending.answer("measure")) in measures.allowed("gesq_mwh"):
        return measure
    options = [
        Option("kWh", "It is kWh", "1,500 is 1.5 MWh"),
        Option("MWh", "It is MWh", "1,500 is 1,500 MWh"),
    ]
    raise Question("The sheet does not say whether the consumption is in kWh or MWh.", "measure", options)


def _without_stand_ins(segment: Segment) -> str:
    (pending,), rows = segment.imports, segment.scan()
    in_thousands = {column for column, measure in pending.shape.measured_in if measure.startswith("k")}
    tests = {
        column: validation.is_stand_in(column, validation.PLAIN_STAND_INS if column in in_thousands else ())
        for column in segment.table.values
        if column in pending.shape.headings and measures.allowed(column)
    }
    ((count,),) = segment.sql(f"SELECT count(*) FROM {rows} WHERE {' OR '.join(tests.values())}")
    pending.notes.add(f"Stand-ins such as -9999 were read as blank, in {counted(count, 'row')}")
    blanked = ", ".join(
        f"CASE WHEN NOT ({test}) THEN {column} END AS {column}" for column, test in tests.items()
    )
    return f"(SELECT * REPLACE ({blanked}) FROM {rows})"
