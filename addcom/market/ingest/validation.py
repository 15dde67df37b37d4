"""Checks that a file's values can be true. docs/files.md lists the checks.

Most wrong files fail one of two: a value is out of the unit's reach, or it disagrees with what is known of
that unit at that time. The limits are wide on purpose. They catch a wrong measure, not a good day.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from addcom.market import store
from addcom.market.ingest import measures
from addcom.market.ingest.answers import BLANK_STAND_INS, Doubt, Fix
from addcom.market.ingest.evidence import Culprits, Knowledge, Plant, Subject, figure
from addcom.market.ingest.staging import Segment, as_table
from addcom.market.rules.conditions import MUST_DISPATCH
from addcom.market.rules.intervals import PER_DAY
from addcom.market.rules.units import MARGIN_MW, OVERLOAD
from addcom.market.sheets.faults import shown, some
from addcom.market.store.tables import TABLES

Finding = tuple[str, Doubt]  # With the column that it is about. One fault can fail several checks.
Found = Iterator[Finding]
NOTE = "note"  # In place of a column: the fault is another file's, and stops nothing.

OVERSOLD = 2  # A seller may buy in what it cannot make.
STATION_USE = 0.25  # The share of its capacity that an idle plant may draw.
STORAGE = {"battery", "hydro"}  # These draw as much as they make.
GRID_MW = 20_000  # More than the whole country uses.
LARGEST_UNIT_MW = 5000  # Several times any real one.
LOWEST_PRICES, HIGHEST_PRICE = 100, 500_000  # In pesos per MWh. Prices per kWh are all below the first.
PLAIN_STAND_INS = ("-9999", "-9999.9", "-9999.99", "-99999", "-999999", "-32768")
POSITIVE_STAND_INS = ("9999", "9999.9", "9999.99", "99999", "999999", "32767", "65535")
STAND_INS = (*PLAIN_STAND_INS, "-999", "-999.9", "-999.99", *POSITIVE_STAND_INS)
TELLING_ROWS = 6
FAR = 5  # A value disagrees with what is known if it is under a fifth of it.
FIRST_DAYS = 7 * PER_DAY  # A wrong scale or clock shows within days, so a long file's first week is enough.
# The measure that explains a value, by how many times it is what is known.
SLIPS = {(10.5, 13.5): "MW", (700, 1400): "kWh", (1 / 1400, 1 / 700): "GWh", (-1.2, -0.8): measures.NEGATED}
A_TOTAL = re.compile(
    r"(?i)(grand |sub-? ?)?(totals?|all|overall|sum|combined|consolidated|aggregate)"
    r"([ _](of|bcq|gesq|mwh|kwh|buyers?|customers?|contracts?|sales|load|consumption"
    r"|luzon|visayas|mindanao))*"
    r"|.*[ _](sub-? ?)?totals?"
)


def validate(segment: Segment, known: Knowledge) -> None:
    """Add the doubts about a sheet that is yet to be loaded."""
    (pending,), table = segment.imports, segment.table.name
    if table not in CHECKS or not pending.record.rows:
        return
    subject = Subject.of(segment, known, pending.record.minutes if table == "forecasts" else 5)
    for column, doubt in _doubts(subject).items():
        if column == NOTE:
            pending.notes.add(str(doubt).removesuffix("."))
        else:
            pending.doubts.append(doubt)


def stored_forecasts(reader: store.Reader, first: int, last: int) -> list[str]:
    """Say which values in the reader's view of forecasts cannot be true."""
    reader.sql(
        f"CREATE OR REPLACE TEMP TABLE checked AS FROM forecasts WHERE slot BETWEEN {first} AND {last}"
    )
    ((size, first),) = reader.sql("SELECT count(*), min(slot) FROM checked").fetchall()
    table = TABLES["forecasts"]
    subject = Subject(
        Knowledge(reader), table, "checked", first, last, size, {one: one for one in table.values}
    )
    return [doubt.text for column, doubt in _doubts(subject).items() if column != NOTE] if size else []


def _doubts(subject: Subject) -> dict[str, Doubt]:
    """Run a table's checks. A column gets the first doubt about it, with the codes of all."""
    found: dict[str, Doubt] = {}
    for check in CHECKS[subject.table.name] if subject.ranges else []:
        for column, doubt in check(subject):
            first = found.setdefault(column, doubt)
            found[column] = replace(first, codes=tuple(sorted({*first.codes, *doubt.codes})))
    return found


def _doubt(
    subject: Subject, column: str, found: Culprits, why: str, measure: str = "", advice: str = ""
) -> Finding:
    """Word a doubt about some rows. A `measure` that would explain a whole column is offered as a fix."""
    heading = subject.headings[column]
    text, fixes = f"{heading} of {found.place} is {figure(found.value)}, {why}.{found.others}", []
    if measure:
        spelt = measure.replace("per", "pesos per")
        text += " Is it written as a negative?" if measure == measures.NEGATED else f" Is it {spelt}?"
        ((size, codes),) = subject.sql(
            f"SELECT count(*), count(DISTINCT {subject.table.lead}) FROM {subject.rows} WHERE {column} <> 0"
        )
        if len(found.codes) < codes or 3 * found.size < size:
            advice = "The other rows look right, so correct these."
        elif measure == measures.NEGATED:
            advice = "Write them without the minus."
            fixes = [Fix(f"{column}:{measure}", f"Turn the sign of {heading}")]
        else:
            advice = f"If so, say “{measure}” in the column's heading."
            fixes = [Fix(f"{column}:{measure}", f"Read {heading} as {spelt}")]
    return column, Doubt(text, advice, tuple(fixes), tuple(found.codes))


def is_stand_in(column: str, among: tuple[str, ...] = ()) -> str:
    """Return SQL for a meter's mark for no reading. Prices near the floor of −10,000 are real."""
    return "false" if column in measures.PRICES else f"{column} IN ({', '.join(among or STAND_INS)})"


def stand_ins(subject: Subject, among: tuple[str, ...] = ()) -> Found:
    for column, ranges in subject.ranges.items():
        is_possible = any(one.low <= -999 or one.high >= 9999 for one in ranges)
        if is_possible and (
            found := subject.culprits(f"{subject.rows} WHERE {is_stand_in(column, among)}", column)
        ):
            why, advice = "which is what a meter writes when it has no reading", "Leave the cell blank."
            _, doubt = _doubt(subject, column, found, why, advice=advice)
            yield column, replace(doubt, fixes=(Fix(BLANK_STAND_INS, "Read them as blank"),))


def _reach(column: str, plant: Plant, told: float = 0) -> tuple[float, float]:
    """Return the least and the most that a column can hold for a unit: in MW, or in pesos per MWh.

    Some real units are `told` to make far more than the capacity that is registered for them.
    """
    if column in measures.PRICES:
        return -HIGHEST_PRICE, HIGHEST_PRICE
    if plant.capacity is None:
        return -GRID_MW, GRID_MW
    most = max(plant.capacity, told) * (OVERSOLD if column == "bcq_mwh" else OVERLOAD) + MARGIN_MW
    draws_all = not plant.technologies or plant.technologies & STORAGE
    return -most if draws_all else -(plant.capacity * STATION_USE + MARGIN_MW), most


def out_of_reach(subject: Subject) -> Found:
    lead, plants = subject.table.lead, subject.plants
    for column, ranges in subject.ranges.items():
        per_hour = {one.minutes: 60 / one.minutes if column in measures.ENERGY else 1 for one in ranges}
        reach = {one.code: _reach(column, plants[one.code]) for one in ranges}
        edges = [
            (one.code, float(edge) * per_hour[one.minutes]) for one in ranges for edge in (one.low, one.high)
        ]
        beyond = {code for code, power in edges if not reach[code][0] <= power <= reach[code][1]}
        if not beyond and column != "bcq_mwh":  # Each buyer's row may be possible, and their sum not.
            continue
        schedules = subject.known.rows("prices", "unit, sched_mw", subject.first, subject.last, beyond)
        for unit, told in subject.sql(f"SELECT unit, max(sched_mw)::DOUBLE FROM {schedules} GROUP BY unit"):
            if unit in beyond:
                reach[unit] = _reach(column, plants[unit], told or 0)
        limits = ((code, *bounds) for code, bounds in reach.items())
        kinds = {lead: "VARCHAR", "least": "DOUBLE", "most": "DOUBLE"}
        rows = f"""(
            SELECT *, amount::DOUBLE * {"60 / minutes" if column in measures.ENERGY else 1} AS power FROM (
                SELECT {lead}, slot, minutes, {"sum" if column == "bcq_mwh" else "max"}({column}) AS amount
                FROM {subject.rows} WHERE NOT {is_stand_in(column)} GROUP BY ALL
            ) JOIN {as_table(subject.known.reader.connection, "reach", limits, **kinds)} USING ({lead})
        )"""
        high = subject.culprits(f"{rows} WHERE power > most", "amount", "power / most")
        found = high or subject.culprits(f"{rows} WHERE power < least", "amount")
        if found and column in measures.PRICES:
            yield _doubt(subject, column, found, "but no price comes near that")
        elif high:
            yield _too_high(subject, column, high, max(per_hour.values()))
        elif found:
            yield _doubt(subject, column, found, "which is more than it can draw", measures.NEGATED)


def _too_high(subject: Subject, column: str, found: Culprits, per_hour: float) -> Finding:
    capacity, excess = subject.plants[found.code].capacity, found.other or 0
    why = "which is more than the whole grid carries"
    if capacity:
        why = f"but the unit cannot make that much: its capacity is {figure(capacity)} MW"
    if column not in measures.ENERGY:
        return _doubt(subject, column, found, why, "kW" if excess <= 1000 else "")
    measure = "MW" if excess <= per_hour else "kWh" if excess <= 1000 else ""
    advice = "If these are a meter's register readings, give each interval's own energy: the difference."
    return _doubt(subject, column, found, why, measure, advice)


def negatives(subject: Subject) -> Found:
    """Doubt a negative deduction, and consumption that is never positive. One customer may export."""
    for column, ranges in subject.ranges.items():
        is_deduction = column in ("bcq_mwh", "asie_mwh")
        is_all = subject.table.name == "consumption" and all(one.high <= 0 for one in ranges)
        if (is_deduction or is_all) and any(one.low < 0 for one in ranges):
            found = subject.culprits(f"{subject.rows} WHERE {column} < 0", column)
            if found and (is_deduction or found.size >= TELLING_ROWS):
                why = "and a negative quantity raises a claim" if is_deduction else "and no row is above zero"
                yield _doubt(subject, column, found, why, measures.NEGATED)


def _disagreeing(subject: Subject, column: str, pairs: str, is_odd: str) -> Culprits | None:
    """Find the rows of `pairs` that are odd for an hour (zeros, for half), or through most of a unit's day.

    A pair has the row's `own` value and what is `known`. One or two must be out by twenty times.
    """
    day = f"unit, (slot - 1) // {PER_DAY}"
    return subject.culprits(
        f"""(
            WITH pairs AS (SELECT *, coalesce({is_odd}, false) AS is_odd FROM {pairs}
                WHERE own IS NOT NULL AND known IS NOT NULL),
                 days AS (SELECT {day} AS day, count_if(is_odd) AS odd, count(*) AS size FROM pairs
                     GROUP BY ALL)
            FROM (
                SELECT *, (slot - 1) // {PER_DAY} AS day, slot - row_number() OVER (PARTITION BY unit
                    ORDER BY slot) AS run
                FROM pairs WHERE is_odd
            ) JOIN days USING (unit, day)
            QUALIFY count(*) OVER (PARTITION BY unit, run) >= CASE WHEN own = 0 THEN 6 ELSE 12 END
                OR (odd >= 0.8 * size AND (odd >= 3 OR (own <> 0 AND own / known NOT BETWEEN 0.05 AND 20)))
        )""",
        column,
        "known",
    )


def against_what_is_known(subject: Subject) -> Found:
    """Compare metering and levels with the instruction or schedule, the stored metering, and each other.

    A value that agrees with any of them passes. A unit can be raised far above its schedule before the list
    says so, so a high value is odd only if it is just twelve times too high, or over a hundred.
    """
    given = [column for column in ("gesq_mwh", "il_mw", "di_mw", "dt_mw") if column in subject.ranges]
    if not given:
        return
    subject.sql(
        f"""CREATE OR REPLACE TEMP TABLE compared AS
            SELECT *, gesq_mwh::DOUBLE * 12 AS made, coalesce(il_mw, di_mw, dt_mw)::DOUBLE AS level
            FROM {subject.rows} LEFT JOIN {subject.output()} USING (unit, slot)"""
    )
    for column in given:
        if column == "gesq_mwh":
            own, low, high = "made", "coalesce(least(told, metered), level)", "greatest(told, metered, level)"
        else:
            own, high = f"{column}::DOUBLE", "coalesce(made, metered)"
            low = "least(made, metered, CASE WHEN told > 1 THEN told END)"
        pairs = f"""(
            SELECT unit, slot, {column}, {own} AS own, CASE WHEN own > {high}
                THEN {high} ELSE {low} END AS known
            FROM compared WHERE NOT {is_stand_in(column)}
        )"""
        is_low = f"known > 1 AND own < known / {FAR}"
        is_high = "known >= 0.5 AND (own / known BETWEEN 10.5 AND 13.5 OR own / known > 100)"
        is_odd = f"({is_low}) OR ({is_high})" if column == "gesq_mwh" else is_low
        if column == "dt_mw":  # A target can be 0 while the unit runs on an instruction.
            is_odd = "own / known BETWEEN 1 / 13.5 AND 1 / 10.5"
        if found := _disagreeing(subject, column, pairs, is_odd):
            times = float(found.value) * (12 if column == "gesq_mwh" else 1) / (found.other or 1)
            fits = [measure for (least, most), measure in SLIPS.items() if least <= times <= most]
            if column == "gesq_mwh":
                why = (
                    f"but the unit's schedule,"
                    f" instruction or loading gives {figure((found.other or 0) / 12)} MWh"
                )
            else:
                why, fits = f"but the unit ran at {figure(found.other)} MW", []
            advice = (
                "Does 0 stand for no value? Leave the cell blank."
                if not times
                else "Check its measure and multiplier."
            )
            yield _doubt(subject, column, found, why, "".join(fits), advice)
            return  # The later columns would be judged by this one.


def _shift(subject: Subject, own: str, known: str, per_hour: int, hours: list[int], misfit: float) -> Found:
    """Doubt rows that fit what is known only when they are shifted. Both are SQL for `unit, time, mw`."""
    shifts = [0, *(sign * hour * per_hour for hour in hours for sign in (1, -1))]
    found = subject.sql(
        f"""WITH own AS (SELECT *, count(*) OVER (PARTITION BY unit) AS total FROM {own}
            WHERE mw IS NOT NULL),
            fits AS (
                SELECT own.unit, shift, total, count(*) AS size,
                       sum(abs(own.mw - known.mw)) / nullif(sum(greatest(abs(own.mw), abs(known.mw))),
                           0) AS error
                FROM (SELECT *, unnest({shifts}) AS shift FROM own) AS own
                JOIN {known} AS known ON known.unit = own.unit AND known.time = own.time + shift
                WHERE known.mw IS NOT NULL GROUP BY ALL
            )
            SELECT moved.shift // {per_hour}, list(moved.unit ORDER BY moved.unit)
            FROM fits AS moved LEFT JOIN fits AS still ON still.unit = moved.unit AND still.shift = 0
            WHERE moved.error < 0.15 AND moved.size >= {TELLING_ROWS} AND CASE
                WHEN still.size IS NULL THEN {per_hour} > 1 AND moved.size = moved.total
                    AND moved.shift IN (96, 144)
                ELSE still.size >= {TELLING_ROWS} AND moved.size >= still.size / 2
                    AND still.error > greatest({misfit}, 4 * moved.error) END
            GROUP BY 1 ORDER BY count(*) DESC, min(moved.error) LIMIT 1"""
    )
    for moved, units in found:
        text = f"The rows of {some(units)} fit what is known of them only when moved by {abs(moved)} hours."
        cause = {8: "Are the times in UTC?", 12: "Are AM and PM mixed up?"}.get(
            abs(moved), "Are the times right?"
        )
        yield _clock_doubt(f"{text} {cause}", units, in_utc=moved == 8)


def _clock_doubt(text: str, units: list[str], in_utc: bool) -> Finding:
    fixes = (Fix("zone:UTC", "The times are UTC"),) if in_utc else ()
    advice = "If so, answer with --zone UTC; the API has the field zone." if in_utc else "Give Manila's time."
    return "slot", Doubt(text, advice, fixes, tuple(units), is_question=in_utc)


def shifted_metering(subject: Subject) -> Found:
    if "gesq_mwh" in subject.ranges:
        last = min(subject.last, subject.first + 3 * PER_DAY)
        own = (
            f"(SELECT unit, slot AS time, gesq_mwh::DOUBLE * 12 AS mw FROM {subject.rows}"
            f" WHERE slot <= {last})"
        )
        known = (
            f"(SELECT unit, slot AS time, told AS mw"
            f" FROM {subject.output(subject.first - PER_DAY, last + PER_DAY)})"
        )
        yield from _shift(subject, own, known, 12, [1, 8, 12, 24], 0.2)


def sun_at_night(subject: Subject) -> Found:
    """Doubt solar output by night and none by day. Output at both may come from a battery."""
    column = "mq_mwh" if subject.table.name == "forecasts" else "gesq_mwh"
    solar = [unit for unit, plant in subject.plants.items() if plant.technologies == {"solar"}]
    if not solar or column not in subject.ranges:
        return
    night = f"(slot + 36) % {PER_DAY} <= 84"  # 21:00 to 04:00.
    midday = f"slot % {PER_DAY} BETWEEN 120 AND 168"  # 10:00 to 14:00.
    shines = f"{column}::DOUBLE * 60 / minutes > capacity / 10"
    found = subject.sql(
        f"""SELECT unit FROM {subject.rows} JOIN {subject.capacities()} USING (unit)
            WHERE slot < {subject.first + FIRST_DAYS}
                AND list_contains({subject.listed("solar", solar)}, unit)
            GROUP BY unit HAVING count_if({shines} AND {night}) >= 3
                AND count_if({midday}) > 0 AND count_if({shines} AND {midday}) = 0 ORDER BY unit"""
    )
    if units := [unit for (unit,) in found]:
        text = (
            f"These solar units make power at night, and none at midday: {some(units)}. Are the times in UTC?"
        )
        yield _clock_doubt(text, units, in_utc=True)


def prices(subject: Subject) -> Found:
    """Compare prices with the operator's. Without those, prices per kWh still show: all are low."""
    for column in (column for column in measures.PRICES if column in subject.ranges):
        if subject.table.name == "generation":
            published = subject.known.rows(
                "prices", "unit, slot, price", subject.first, subject.last, subject.codes
            )
            pairs = f"""(
                SELECT *, price::DOUBLE AS own FROM {subject.rows}
                JOIN (SELECT unit, slot, max(price)::DOUBLE AS known FROM {published} GROUP BY ALL)
                    USING (unit, slot)
                WHERE known >= {LOWEST_PRICES}
            )"""
            if found := _disagreeing(subject, column, pairs, f"own / known NOT BETWEEN 1 / {FAR} AND {FAR}"):
                measure = "per kWh" if 0 < float(found.value) < (found.other or 0) / 100 else ""
                advice = "Give pesos per MWh, or leave the cell blank to use the price file's."
                why = f"but {figure(found.other)} in the price file"
                yield _doubt(subject, column, found, why, measure, advice)
        ranges = subject.ranges[column]
        if all(one.low > -LOWEST_PRICES and one.high < LOWEST_PRICES for one in ranges):
            found = subject.culprits(f"{subject.rows} WHERE {column} >= 2", column)  # A glut gives about 0.
            if found and found.size >= max(TELLING_ROWS, sum(one.size for one in ranges) / 2):
                yield _doubt(subject, column, found, f"and no price reaches {LOWEST_PRICES}", "per kWh")


def against_stored_contracts(subject: Subject) -> Found:
    """Doubt zeros and thousandths in the place of stored contracts, since they raise a claim."""
    key, known = "unit, slot, buyer", subject.known
    known.reader.view("contracts", subject.first, subject.last, subject.codes)
    pairs = f"""(
        SELECT unit, slot, sum(new.bcq_mwh) AS bcq_mwh, sum(new.bcq_mwh)::DOUBLE AS own,
               sum(contracts.bcq_mwh)::DOUBLE AS known
        FROM {subject.rows} AS new JOIN contracts USING ({key}) WHERE new.bcq_mwh IS NOT NULL GROUP BY ALL
    )"""
    if found := _disagreeing(subject, "bcq_mwh", pairs, "own >= 0 AND own < known / 100"):
        advice = "If the contract has ended, that is right. Else check the measure, and the formulas."
        yield _doubt(subject, "bcq_mwh", found, f"but {figure(found.other)} is stored", advice=advice)


def totals(subject: Subject) -> Found:
    code = "buyer" if subject.table.name == "contracts" else "customer"
    names = [name for (name,) in subject.sql(f"SELECT DISTINCT {code} FROM {subject.rows} ORDER BY 1")]
    for name in list(filter(A_TOTAL.fullmatch, names))[:1] if len(names) > 1 else []:
        text = f"It has rows for the {code} {shown(name)}. Is that the total of the others?"
        yield code, Doubt(text, "Leave those rows out, or everything counts twice.")


def consumption(subject: Subject) -> Found:
    """Compare a customer with the grid and with its own past. One large reading may stand for a period."""
    column, most = "gesq_mwh", GRID_MW / 12
    first_day = f"""(
        SELECT *, gesq_mwh::DOUBLE - lag(gesq_mwh) OVER (PARTITION BY customer, region ORDER BY slot) AS step
        FROM {subject.rows} WHERE slot < {subject.first + PER_DAY}
    ) WINDOW own AS (PARTITION BY customer, region)"""
    climbs = f"""min(step) OVER own > 0 AND count(*) OVER own >= 12 AND (count(*) OVER own >= 72
        OR min(gesq_mwh) OVER own > greatest({most}, 100 * max(step) OVER own))"""
    if found := subject.culprits(f"(FROM {first_day} QUALIFY {climbs})", column):
        advice = "Give each interval's own energy: the difference."
        yield _doubt(subject, column, found, "and only ever climbs, as register readings do", "", advice)
    before = subject.known.rows(
        "consumption", "customer, gesq_mwh", subject.first - 2 * PER_DAY, subject.first - 1, subject.codes
    )
    usual = f"""(SELECT customer, avg(gesq_mwh) AS usual FROM {before} WHERE gesq_mwh > 0.001
        GROUP BY customer HAVING count(*) >= {TELLING_ROWS})"""
    jumps = f"""(
        WITH days AS (
            SELECT customer, (slot - 1) // {PER_DAY} AS day, max(gesq_mwh) AS peak FROM {subject.rows}
            LEFT JOIN {usual} USING (customer) GROUP BY ALL
            HAVING count(*) > {2 * (subject.segment.spread_over if subject.segment else 1)}
                AND (peak > {most} OR min(gesq_mwh) > 200 * any_value(usual))
        )
        FROM (SELECT *, (slot - 1) // {PER_DAY} AS day FROM {subject.rows}) JOIN days USING (customer, day)
        WHERE gesq_mwh > peak / 200
    )"""
    if found := subject.culprits(jumps, column):
        than = "the whole grid carries" if found.value > most else "the customer took the days before"
        yield _doubt(subject, column, found, f"far more than {than}", "kWh")


def _define_hours(subject: Subject) -> None:
    """Make the table `hours`: each unit's mean projection, loading and metered MW, from the latest file."""
    reader, table, first = subject.known.reader, subject.table, subject.first - PER_DAY
    last = min(subject.last, subject.first + FIRST_DAYS) + PER_DAY
    columns = "unit, slot, il_mw, po_mw, mq_mwh"
    files = [f"SELECT {columns}, minutes, (2, 0) AS src FROM {subject.rows}"]
    if subject.segment:
        stored = reader.rows(
            table, reader.entries(table, first, last, subject.codes), "paired", with_source=True
        )
        files.append(f"SELECT {columns}, minutes, (0, src) FROM {stored}")
    for number, other in enumerate(subject.known.pending):
        record = other.imports[0].record
        if (
            other.table is table
            and other is not subject.segment
            and (record.first or last) < last
            and (record.last or 0) > first
        ):
            files.append(
                f"SELECT {columns}, {record.minutes or 'minutes'}, (1, {number})"
                f" FROM {other.scan(f'other_{number}')}"
            )
    subject.sql(
        f"""CREATE OR REPLACE TEMP TABLE hours AS
            SELECT unit, (slot - 1) // 12 AS time, avg(po) AS po, avg(il) AS il,
                avg(mq * 60 / mq_minutes) AS mq,
                   max(po) AS most_po, max(mq * 60 / mq_minutes) AS most_mq, count(mq) AS size,
                   max(po_minutes) AS po_minutes, max(mq_minutes) AS mq_minutes
            FROM (
                SELECT unit, slot, arg_max(po_mw, src)::DOUBLE AS po, arg_max(il_mw, src)::DOUBLE AS il,
                       arg_max(mq_mwh, src)::DOUBLE AS mq, arg_max(minutes,
                           src) FILTER (po_mw IS NOT NULL) AS po_minutes,
                       arg_max(minutes, src) FILTER (mq_mwh IS NOT NULL) AS mq_minutes
                FROM ({" UNION ALL ".join(files)}) SEMI JOIN {subject.capacities()} USING (unit)
                WHERE slot BETWEEN {first} AND {last} GROUP BY ALL
            ) GROUP BY ALL"""
    )


def against_projections(subject: Subject) -> Found:
    """Compare a forecast's metering with its projections, in one file or in separate ones."""
    own = {column: {one.code for one in subject.ranges.get(column, [])} for column in ("po_mw", "mq_mwh")}
    _define_hours(subject)
    slipped: dict[tuple[str, str, bool], list[str]] = {}
    for unit, *sums in subject.sql(
        f"""SELECT unit, avg(mq) / avg(po), max(most_mq) / max(most_po), avg(mq) / nullif(avg(il), 0),
            max(most_po),
                   max(most_mq), max(po_minutes), max(mq_minutes), count(*)
            FROM hours WHERE po IS NOT NULL AND mq IS NOT NULL AND time * 12 + 12 >= {subject.first}
                AND time * 12 < {subject.last}
            GROUP BY unit HAVING avg(po) > 0 AND sum(size) >= {TELLING_ROWS} ORDER BY unit"""
    ):
        given = {column for column, units in own.items() if unit in units}
        if given and (slip := _forecast_slip(subject.plants[unit], given, *sums)):
            slipped.setdefault((*slip, slip[0] in given), []).append(unit)
    for (column, measure, is_own), units in slipped.items():
        other = "metering" if column == "po_mw" else "projections"
        text = f"of {some(units)} is out of scale with the {other}. Is it {measure}?"
        if not is_own:
            yield NOTE, Doubt(f"In another file, {column} {text}", "If so, load that file again, corrected.")
            continue
        heading, fixes = subject.headings[column], []
        if column == "mq_mwh" and set(units) == {one.code for one in subject.ranges[column] if one.high > 0}:
            fixes = [Fix(f"{column}:{measure}", f"Read {heading} as {measure}")]
        yield column, Doubt(f"{heading} {text}", "Give projections in MW, and metering in MWh.", tuple(fixes))
    mine, theirs = ("mq", "po") if own["mq_mwh"] else ("po", "mq")
    series = "(SELECT unit, time, {} AS mw FROM hours)".format
    yield from _shift(subject, series(mine), series(theirs), 1, [8, 12], 0.6)


def _forecast_slip(plant: Plant, given: set[str], *sums: float) -> tuple[str, str] | None:
    """Name the column that is in a wrong measure, and that measure. `given` are the file's own columns."""
    mean, peak, by_loading, most_po, most_mq, po_minutes, mq_minutes, hours = sums
    if max(most_po, most_mq) > _reach("po_mw", plant)[1]:  # That has its own doubt, and is no evidence.
        return None
    # Initial loading is measured, not forecast, so it stays close to sound metering.
    is_meter_sound = by_loading is not None and 0.4 < by_loading < 2.5

    def is_about(times: float, within: float) -> bool:
        return all(1 / within < ratio / times < within for ratio in (mean, peak))

    def is_as_if_hourly(minutes: float) -> bool:
        """A day's wind can be four or twelve times its forecast, but not exactly, or for days on end."""
        if hours < 5 * 24 and (is_meter_sound or (by_loading is None and len(given) == 1)):
            return minutes <= 15 and is_about(60 / minutes, 1.02)
        return minutes <= 15 and 0.85 < mean * minutes / 60 < 1.15

    if (is_meter_sound or given == {"po_mw"}) and is_as_if_hourly(po_minutes):
        return "po_mw", "MWh"
    if not is_meter_sound and is_as_if_hourly(mq_minutes):
        return "mq_mwh", "MW"
    if not is_meter_sound and is_about(1 / 1000, 1.6):
        return "mq_mwh", "GWh"
    is_shares = plant.capacity and plant.capacity >= 10 and most_po <= 1 and is_about(plant.capacity, 1.6)
    return ("po_mw", "a share of the capacity") if is_shares else None


def forecast_steps(subject: Subject) -> Found:
    """Doubt a value for each hour in shorter rows: it would be scored against the hour's last row."""
    is_stepped = " OR ".join(
        f"(bool_and(slot % {step} = 0 AND minutes < {step * 5}) OVER own AND count(*) OVER own >= {least})"
        for step, least in {3: 6, 6: 4, 12: 3}.items()
    )
    for sparse, dense in [("po_mw", "mq_mwh"), ("mq_mwh", "po_mw")]:
        sizes = {one[:2]: one.size for one in subject.ranges.get(dense, [])}
        if units := [
            one.code for one in subject.ranges.get(sparse, []) if sizes.get(one[:2], 0) >= 2 * one.size
        ]:
            rows = f"""(FROM {subject.rows} WHERE {sparse} IS NOT NULL
                AND list_contains({subject.listed("few", units)}, unit)
                WINDOW own AS (PARTITION BY unit) QUALIFY {is_stepped})"""
            if found := subject.culprits(rows, sparse):
                why = f"and is given at a longer step than {subject.headings[dense]}"
                yield _doubt(subject, sparse, found, why, advice="Give each of the two a file of its own.")


def forecasts_of_other_plants(subject: Subject) -> Found:
    """Doubt a forecast's metering for a unit that makes no forecasts: it is meant for claims."""
    known = {unit: plant.technologies for unit, plant in subject.plants.items() if plant.technologies}
    others = [unit for unit, technologies in known.items() if technologies.isdisjoint(MUST_DISPATCH)]
    if others and "mq_mwh" in subject.ranges and "po_mw" not in subject.ranges:
        text = f"This was read as metering for forecasts, but these units make none: {some(others)}."
        yield "unit", Doubt(text, "For claims, put their rows in a file of their own, under gesq_mwh.")


def capacities(subject: Subject) -> Found:
    ranges = subject.ranges["capacity_mw"]
    large = [
        f"{one.code} ({figure(one.high)} MW)"
        for one in ranges
        if one.high > min(LARGEST_UNIT_MW, 500 * (subject.plants[one.code].capacity or LARGEST_UNIT_MW))
    ]
    if large:
        fixes = (Fix("capacity_mw:kW", "Read the capacities as kW"),) if 2 * len(large) > len(ranges) else ()
        yield (
            "capacity_mw",
            Doubt(f"These capacities cannot be true: {some(sorted(large))}. Are they kW?", "Give MW.", fixes),
        )


# The operator's lists are the record, slips and all, so they have no checks.
CHECKS: dict[str, list[Callable[[Subject], Found]]] = {
    "units": [capacities],
    "prices": [prices],
    "constrained_on": [prices],
    "generation": [
        stand_ins,
        negatives,
        out_of_reach,
        shifted_metering,
        against_what_is_known,
        prices,
        sun_at_night,
    ],
    "contracts": [stand_ins, negatives, out_of_reach, against_stored_contracts, totals],
    "snapshots": [stand_ins, out_of_reach],
    "consumption": [stand_ins, negatives, consumption, totals],
    "forecasts": [
        stand_ins,
        out_of_reach,
        sun_at_night,
        against_projections,
        forecast_steps,
        forecasts_of_other_plants,
    ],
}
