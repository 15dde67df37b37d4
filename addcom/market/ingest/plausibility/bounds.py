"""Values that are out of all reach: beyond the unit, beyond the grid, or of the wrong sign.

The limits are wide on purpose. They are there to catch a wrong unit of measure, not a good day.
"""

from collections.abc import Iterator
from decimal import Decimal

from addcom.market.ingest.doubts import BLANK_STAND_INS, Doubt, Fix
from addcom.market.ingest.plausibility.evidence import Culprits, Examined, Found, Plant, Range, figure
from addcom.market.ingest.values import measures
from addcom.market.rules.reach import MARGIN_MW, OVERLOAD

OVERSOLD = 2  # A seller may buy in what it cannot make.
STATION_USE = 0.25  # The share of its capacity that an idle plant may draw.
STORAGE = {"battery", "hydro"}  # These draw as much as they make.
GRID_MW = 20_000  # More than the whole country uses.
HIGHEST_PRICE = 500_000  # Over ten times the offer cap, in pesos per MWh.
NEGATIVE_STAND_INS = (
    "-999",
    "-999.9",
    "-999.99",
    "-9999",
    "-9999.9",
    "-9999.99",
    "-99999",
    "-999999",
    "-32768",
)
STAND_INS = (*NEGATIVE_STAND_INS, "9999", "9999.9", "9999.99", "99999", "999999", "32767", "65535")
STAND_IN_FIX = Fix(BLANK_STAND_INS, "Read them as blank")
TELLING_ROWS = 6


def is_stand_in(column: str, among: tuple[str, ...] = STAND_INS) -> str:
    """SQL. Prices near the floor of −10,000 are real, so a price is never taken for a stand-in here."""
    return "false" if column in measures.PRICES else f"{column} IN ({', '.join(among)})"


def stand_in_doubt(heading: str, found: Culprits) -> Doubt:
    return Doubt(
        f"{heading} of {found.place} is {figure(found.value)}, which is what a meter writes when it has no"
        f" reading.{found.others}",
        "Leave the cell blank if the value is not known.",
        (STAND_IN_FIX,),
        found.first,
    )


def stand_ins(examined: Examined) -> Iterator[Found]:
    for column in examined.numbers:
        if any(one.low <= -999 or one.high >= 9999 for one in examined.ranges[column]):
            for found in examined.culprits(f"{examined.rows} WHERE {is_stand_in(column)}", column):
                yield found.part, stand_in_doubt(examined.headings[column], found)


def _reach(column: str, plant: Plant) -> tuple[float, float]:
    """The least and the most that the column can hold for this unit: in MW, or in pesos per MWh."""
    if column in measures.PRICES:
        return -HIGHEST_PRICE, HIGHEST_PRICE
    if plant.capacity is None:
        return -GRID_MW, GRID_MW
    most = plant.capacity * (OVERSOLD if column == "bcq_mwh" else OVERLOAD) + MARGIN_MW
    if column == "bcq_mwh" or not plant.technologies or plant.technologies & STORAGE:
        return -most, most
    return -(plant.capacity * STATION_USE + MARGIN_MW), most


def _per_hour(column: str, minutes: int) -> float:
    return 60 / minutes if column in measures.ENERGY else 1


def is_within_reach(values: Range, column: str, plant: Plant) -> bool:
    least, most = _reach(column, plant)
    scale = _per_hour(column, values.minutes)
    return least <= float(values.low) * scale and float(values.high) * scale <= most


def _suspects(examined: Examined, column: str) -> set[str]:
    suspects = {
        one.code
        for one in examined.ranges[column]
        if not is_within_reach(one, column, examined.plants[one.code])
    }
    if column == "bcq_mwh":  # Each buyer's row may be possible, and their sum not.
        peaks = f"SELECT unit, max(bcq_mwh) AS peak FROM {examined.rows} GROUP BY unit, buyer"
        for unit, total in examined.sql(
            f"SELECT unit, sum(peak) FROM ({peaks}) WHERE peak > 0 GROUP BY unit"
        ):
            if float(total) * 12 > _reach(column, examined.plants[unit])[1]:
                suspects.add(unit)
    return suspects


def _scheduled(examined: Examined, units: set[str]) -> dict[str, float]:
    """Some real units are scheduled far above the capacity that is registered for them."""
    rated = [unit for unit in units if examined.plants[unit].capacity]
    if not rated:
        return {}
    prices = examined.beside("prices", "unit, sched_mw", rated)
    return dict(
        examined.sql(f"SELECT unit, max(sched_mw)::DOUBLE FROM {prices} WHERE sched_mw > 0 GROUP BY unit")
    )


def _out_of_reach(examined: Examined, column: str, suspects: set[str]) -> str:
    """SQL for the suspects' rows, with their `amount` and `power`, and the `least` and `most` possible."""
    scheduled, limits = _scheduled(examined, suspects), []
    for code in suspects:
        plant = examined.plants[code]
        if plant.capacity:
            plant = Plant(max(plant.capacity, scheduled.get(code, 0)), plant.technologies)
        least, most = _reach(column, plant)
        limits.append({"code": code, "least": least, "most": most})
    listed = examined.listed("reach", limits, [{"code": "VARCHAR", "least": "DOUBLE", "most": "DOUBLE"}])
    code = "''" if examined.table_name == "prices" else examined.table.lead
    amount = "sum(bcq_mwh) OVER (PARTITION BY part, unit, slot)" if column == "bcq_mwh" else column
    scale = "60 / minutes" if column in measures.ENERGY else "1"
    return f"""(
        SELECT *, {amount} AS amount, amount::DOUBLE * {scale} AS power
        FROM {examined.rows} JOIN (SELECT unnest({listed}, recursive := true)) ON code = {code}
        WHERE NOT {is_stand_in(column)}
    )"""


def _is_register(examined: Examined, column: str, found: Culprits) -> bool:
    """Whether the unit's readings only ever climb, by steps that are small beside them."""
    lead, code = examined.table.lead, examined.listed("culprit", found.code, "VARCHAR")
    ((steps, least, most, top),) = examined.sql(
        f"""SELECT count(step), min(step), max(step), max({column})::DOUBLE FROM (
                SELECT {column}, {column}::DOUBLE - lag({column}) OVER (ORDER BY slot) AS step
                FROM {examined.rows}
                WHERE part = {found.part} AND {lead} = {code} AND {column} IS NOT NULL
            )"""
    )
    return bool(steps >= 2 and least >= 0 and 0 < most <= top / 3)


def _likely_measure(column: str, excess: float, minutes: int) -> str:
    """The measure in which values that are so many times too large would be possible."""
    if column in measures.ENERGY and excess <= 60 / minutes:
        return "MW"
    if excess <= 1000 and column not in measures.PRICES:
        return "kWh" if column in measures.ENERGY else "kW"
    return ""


def measure_fix(
    examined: Examined, column: str, found: Culprits, measure: str
) -> tuple[str, tuple[Fix, ...]]:
    """The advice and the fix for a column that seems to be in another measure."""
    heading = examined.headings[column]
    if not examined.is_whole_column(column, found):
        return "The other rows look right, so correct these.", ()
    if measure == measures.NEGATED:
        return "Write them without the minus.", (Fix(f"{column}:{measure}", f"Turn the sign of {heading}"),)
    return (
        f"If so, say “{measure}” in the column's heading.",
        (Fix(f"{column}:{measure}", f"Read {heading} as {measure.replace('per', 'pesos per')}"),),
    )


def _too_high(examined: Examined, column: str, rows: str, found: Culprits) -> Doubt:
    capacity = examined.plants.get(found.code, Plant()).capacity
    ((excess, minutes),) = examined.sql(
        f"SELECT max(power / most), min(minutes) FROM {rows} WHERE part = {found.part}"
    )
    stored_in = measures.allowed(column)[0]
    if column in measures.PRICES:
        limit = "no price comes near that"
    elif capacity is None:
        limit = "that is more than the whole grid carries"
    elif column in measures.ENERGY:
        most = figure(capacity * minutes / 60)
        limit = (
            f"the unit cannot make that much: its {figure(capacity)} MW give {most} MWh in {minutes} minutes"
        )
    else:
        limit = f"the unit cannot make that much: its capacity is {figure(capacity)} MW"
    text = f"{examined.headings[column]} of {found.place} is {figure(found.value)} {stored_in}, but {limit}."
    text += found.others
    if column in ("gesq_mwh", "mq_mwh") and _is_register(examined, column, found):
        cause = "The values only climb: are they a meter's register readings?"
        return Doubt(f"{text} {cause}", "Give each interval's own energy: the difference.", first=found.first)
    measure = _likely_measure(column, excess, minutes)
    if not measure:
        return Doubt(text, first=found.first)
    cause = "Is it MW, or a whole hour's energy?" if measure == "MW" else f"Is it {measure}?"
    return Doubt(f"{text} {cause}", *measure_fix(examined, column, found, measure), found.first)


def beyond_reach(examined: Examined) -> Iterator[Found]:
    if examined.table_name == "consumption":  # One large reading may stand for a customer's whole period.
        return
    for column in examined.numbers:
        suspects = _suspects(examined, column)
        if not suspects:
            continue
        rows = _out_of_reach(examined, column, suspects)
        for found in examined.culprits(f"{rows} WHERE power > most", "amount"):
            yield found.part, _too_high(examined, column, rows, found)
        for found in (
            [] if column == "bcq_mwh" else examined.culprits(f"{rows} WHERE power < least", "amount")
        ):
            text = f"{examined.headings[column]} of {found.place} is {figure(found.value)}"
            if column in measures.PRICES:
                yield (
                    found.part,
                    Doubt(f"{text}, but no price comes near that.{found.others}", first=found.first),
                )
                continue
            text += f", which is more than it can draw.{found.others} Is its output written as a negative?"
            yield (
                found.part,
                Doubt(text, *measure_fix(examined, column, found, measures.NEGATED), found.first),
            )


def _negative_deduction(examined: Examined, column: str, question: str) -> Iterator[Found]:
    """It would add to the quantity that is paid for."""
    if any(one.low < 0 for one in examined.ranges[column]):
        rows = f"{examined.rows} WHERE {column} < 0 AND NOT {is_stand_in(column)}"
        for found in examined.culprits(rows, column):
            text = (
                f"{examined.headings[column]} of {found.place} is {figure(found.value)}.{found.others}"
                f" A negative quantity raises a claim. {question}"
            )
            yield (
                found.part,
                Doubt(text, *measure_fix(examined, column, found, measures.NEGATED), found.first),
            )


def negative_sales(examined: Examined) -> Iterator[Found]:
    return _negative_deduction(examined, "bcq_mwh", "Are sales written as negatives?")


def negative_incidental_energy(examined: Examined) -> Iterator[Found]:
    return _negative_deduction(examined, "asie_mwh", "Is the deduction written as a negative?")


def negative_consumption(examined: Examined) -> Iterator[Found]:
    """One customer may export. A file in which nobody consumes has its signs the other way round."""
    ranges = examined.ranges["gesq_mwh"]
    parts = {one.part for one in ranges if one.low < 0} - {
        one.part for one in ranges if one.high > Decimal(0)
    }
    if not parts:
        return
    rows = f"{examined.rows} WHERE gesq_mwh < 0 AND NOT {is_stand_in('gesq_mwh')}"
    for found in examined.culprits(rows, "gesq_mwh"):
        if found.part in parts and found.size >= TELLING_ROWS:
            text = (
                f"{examined.headings['gesq_mwh']} of {found.place} is {figure(found.value)},"
                " and no row is above"
                " zero, so nobody would pay a share. Is consumption written as a negative?"
            )
            yield (
                found.part,
                Doubt(text, *measure_fix(examined, "gesq_mwh", found, measures.NEGATED), found.first),
            )
