"""Values that could be true alone, but not beside the unit's loading, the prices or the other rows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from addcom.market.ingest.doubts import Doubt, Fix
from addcom.market.ingest.notes import some
from addcom.market.ingest.plausibility.bounds import GRID_MW, TELLING_ROWS, is_stand_in, measure_fix
from addcom.market.ingest.plausibility.evidence import Culprits, Examined, Found, figure
from addcom.market.ingest.values import measures
from addcom.market.rules.conditions import MUST_DISPATCH
from addcom.market.rules.intervals import PER_DAY

SAMPLE_FROM_ROWS = 200_000  # In a larger table, a few intervals a day are enough to show a wrong measure.
LOWEST_PRICES = 100  # In pesos per MWh. Prices per kWh are all below it, and real ones seldom stay there.
NIGHT, MIDDAY = f"(slot + 36) % {PER_DAY} <= 84", f"slot % {PER_DAY} BETWEEN 120 AND 168"  # 21–04 h, 10–14 h.


@dataclass(frozen=True)
class Slip:
    """A value that is between `low` and `high` times what is expected is likely to be in this measure."""

    low: float
    high: float
    measure: str
    times: str
    cause: str
    rows: int = 1  # How many rows it takes to tell.


ENERGY_SLIPS = [
    Slip(10.5, 13.5, "MW", "twelve times", "Is it MW, or a whole hour's energy?", rows=3),
    Slip(700, 1400, "kWh", "a thousand times", "Is it kWh?"),
    Slip(1 / 1400, 1 / 700, "GWh", "a thousandth of", "Was it divided by 1,000 once too often?", rows=3),
    Slip(-1.2, -0.8, measures.NEGATED, "the opposite of", "Is output written as a negative?", rows=3),
]
PRICE_SLIPS = [Slip(1 / 10_000, 1 / 100, "per kWh", "nearer a thousandth of", "Is it in pesos per kWh?")]
LEVEL_SLIPS = [Slip(1 / 13.5, 1 / 10.5, "MWh", "a twelfth of", "Is it MWh?", rows=TELLING_ROWS)]
LEVELS = ("il_mw", "di_mw", "dt_mw")


def _sample(examined: Examined) -> str:
    if examined.size <= SAMPLE_FROM_ROWS:
        return "true"
    return f"slot % {7 if examined.size < 3 * SAMPLE_FROM_ROWS else 47} = 0"


def _slipped(
    examined: Examined, pairs: str, column: str, slips: list[Slip]
) -> Iterator[tuple[Slip, Culprits]]:
    """`pairs` has each row's `expected` value. A slip counts where it explains most of a unit's day."""
    cases = " ".join(
        f"WHEN {column} / expected BETWEEN {slip.low} AND {slip.high} THEN {number}"
        for number, slip in enumerate(slips)
    )
    day = f"part, unit, (slot - 1) // {PER_DAY}"
    examined.sql(
        f"""CREATE OR REPLACE TEMP TABLE slipped AS
            SELECT part, unit, slot, {column}, expected, CASE {cases} END AS slip,
                   count(*) OVER (PARTITION BY {day}, slip) AS alike
            FROM {pairs} WHERE {column} <> 0 AND NOT {is_stand_in(column)}
            QUALIFY slip IS NOT NULL AND alike >= 0.8 * count(*) OVER (PARTITION BY {day})"""
    )
    for (number,) in examined.sql("SELECT DISTINCT slip FROM slipped ORDER BY slip"):
        rows = f"slipped WHERE slip = {number} AND alike >= {slips[number].rows}"
        for found in examined.culprits(rows, column, "expected"):
            if examined.size > SAMPLE_FROM_ROWS:
                found = found._replace(size=1)  # The sample's count is not the file's.
            yield slips[number], found


def _slip_text(examined: Examined, column: str, slip: Slip, found: Culprits, against: str) -> str:
    return (
        f"{examined.headings[column]} of {found.place} is {figure(found.value)}: {slip.times} the"
        f" {figure(found.other or 0)} {against}.{found.others} {slip.cause}"
    )


def _slip_doubt(examined: Examined, column: str, slip: Slip, found: Culprits, against: str) -> Found:
    text = _slip_text(examined, column, slip, found, against)
    # Of a large file only a sample was counted, so its units decide whether one fix serves.
    counted_as = found._replace(size=examined.size) if examined.size > SAMPLE_FROM_ROWS else found
    return found.part, Doubt(text, *measure_fix(examined, column, counted_as, slip.measure), found.first)


def metering_against_loading(examined: Examined) -> Iterator[Found]:
    """A unit at a tenth of its capacity can give MW for MWh and stay within it."""
    metered = sum(one.size for one in examined.ranges["gesq_mwh"])
    if not metered:
        return
    rows, level = f"(FROM {examined.rows} WHERE {_sample(examined)})", "coalesce(il_mw, di_mw, dt_mw)"
    if sum(one.size for one in examined.ranges["il_mw"]) < metered:
        schedules = examined.beside("prices", "unit, slot, sched_mw AS told")
        instructions = examined.beside("dispatch", "unit, slot, instruction_mw AS told")
        rows += f""" LEFT JOIN (
            SELECT unit, slot, max(told) AS told FROM (FROM {schedules} UNION ALL FROM {instructions})
            WHERE {_sample(examined)} GROUP BY ALL
        ) USING (unit, slot)"""
        level = "coalesce(il_mw, di_mw, dt_mw, told)"
    pairs = f"(SELECT *, {level} / 12 AS expected FROM {rows} WHERE {level} > 0)"
    for slip, found in _slipped(examined, pairs, "gesq_mwh", ENERGY_SLIPS):
        yield _slip_doubt(examined, "gesq_mwh", slip, found, "MWh that its loading or schedule gives")


def levels_against_metering(examined: Examined) -> Iterator[Found]:
    """For the levels that `metering_against_loading` has not compared with the file's own metering."""
    given = [column for column in LEVELS if examined.ranges[column]]
    rows = f"(FROM {examined.rows} WHERE {_sample(examined)})"
    if examined.ranges["gesq_mwh"]:
        given, pairs = given[1:], f"(SELECT *, gesq_mwh * 12 AS expected FROM {rows} WHERE gesq_mwh > 0)"
    elif given:
        pairs = f"""(FROM {rows} JOIN (
            SELECT unit, slot, max(gesq_mwh) * 12 AS expected
            FROM {examined.beside("generation", "unit, slot, gesq_mwh")}
            WHERE gesq_mwh > 0 AND {_sample(examined)} GROUP BY ALL
        ) USING (unit, slot))"""
    for column in given:
        for slip, found in _slipped(examined, pairs, column, LEVEL_SLIPS):
            text = _slip_text(examined, column, slip, found, "MW that its metering gives")
            yield found.part, Doubt(text, "Give the level in MW.", first=found.first)


def metering_against_projections(examined: Examined) -> Iterator[Found]:
    """No forecast is so bad that over all its rows the meter reads as if each interval were an hour."""
    projected = {one[:3]: one for one in examined.ranges["po_mw"]}
    alike: dict[int, set[str]] = defaultdict(set)
    for metered in examined.ranges["mq_mwh"]:
        projection = projected.get(metered[:3])
        if projection and projection.total > 0 and metered.minutes <= 15 and metered.size >= TELLING_ROWS:
            ratio = (metered.total / metered.size) / (projection.total / projection.size)
            if 0.85 < ratio < 1.15:
                alike[metered.part].add(metered.code)
    heading = examined.headings.get("mq_mwh")
    for part, units in alike.items():
        text = f"{heading} of {some(sorted(units))} is about equal to the projected output in MW,"
        text += " though a row covers only part of an hour. Is it MW?"
        is_all = units == {one.code for one in examined.ranges["mq_mwh"] if one.part == part and one.high > 0}
        fixes = (Fix("mq_mwh:MW", f"Read {heading} as MW"),) if is_all else ()
        yield part, Doubt(text, "If so, say “MW” in the column's heading.", fixes)


def price_against_price_file(examined: Examined) -> Iterator[Found]:
    if not examined.ranges["price"]:
        return
    published = f"""(
        SELECT unit, slot, max(price) AS expected FROM {examined.beside("prices", "unit, slot, price")}
        WHERE {_sample(examined)} GROUP BY ALL
    )"""
    pairs = (
        f"(FROM {examined.rows} JOIN {published} USING (unit, slot) WHERE abs(expected) >= {LOWEST_PRICES})"
    )
    doubted = set()
    for slip, found in _slipped(examined, pairs, "price", PRICE_SLIPS):
        doubted.add(found.part)
        yield _slip_doubt(examined, "price", slip, found, "in the price file")
    yield from _no_prices(examined, pairs)
    # The one stand-in that is also a real price: the price file tells which it is.
    unpublished = f"{examined.rows} LEFT JOIN {published} USING (unit, slot)"
    if any(one.low <= -9999 for one in examined.ranges["price"]):
        for found in examined.culprits(
            f"{unpublished} WHERE price IN (-9999, -99999) AND expected > 0", "price"
        ):
            text = f"{examined.headings['price']} of {found.place} is {figure(found.value)},"
            text += " unlike the price file's."
            advice = "Leave the cell blank if the price is not known."
            yield (
                found.part,
                Doubt(f"{text}{found.others} Does it stand for no value?", advice, first=found.first),
            )
    for part, doubt in low_prices(examined, f"{unpublished} WHERE expected IS NULL"):
        if part not in doubted:
            yield part, doubt


def _no_prices(examined: Examined, pairs: str) -> Iterator[Found]:
    """A price may differ from the price file's. Most of a day's are not 0, or that price times the energy."""
    causes = {
        "price = 0": "Does 0 stand for no value? Leave the cell blank to use the price file's.",
        "abs(gesq_mwh - 1) > 0.05 AND abs(price - expected::DOUBLE * gesq_mwh) < abs(price) / 1000": (
            "That is this price times the energy. Is it the amount in pesos? Give the price per MWh."
        ),
    }
    day = f"OVER (PARTITION BY part, unit, (slot - 1) // {PER_DAY})"
    for test, cause in causes.items():
        rows = f"""(
            SELECT *, {test} AS is_odd FROM {pairs} WHERE price IS NOT NULL
            QUALIFY is_odd AND count_if(is_odd) {day} >= greatest(3, 0.8 * count(*) {day})
        )"""
        for found in examined.culprits(rows, "price", "expected"):
            text = (
                f"{examined.headings['price']} of {found.place} is {figure(found.value)},"
                f" but {figure(found.other or 0)} in the price file. {cause}"
            )
            yield found.part, Doubt(text, first=found.first)


def low_prices(examined: Examined, rows: str = "") -> Iterator[Found]:
    """With nothing to compare them with, prices per kWh still show: all of them are a few pesos."""
    column = "cleared_price" if examined.table_name == "constrained_on" else "price"
    ranges = examined.ranges[column]
    parts = {one.part for one in ranges} - {
        one.part for one in ranges if one.high >= LOWEST_PRICES or one.low <= -LOWEST_PRICES
    }
    parts &= {one.part for one in ranges if one.high >= 2}  # A real glut gives 0, or about a peso.
    if not parts:
        return
    rows = rows or f"{examined.rows} WHERE true"
    for found in examined.culprits(
        f"{rows} AND part IN ({', '.join(map(str, parts))}) AND {column} >= 2", column
    ):
        whole = sum(one.size for one in ranges if one.part == found.part)
        if found.size >= max(TELLING_ROWS, whole / 2):
            heading = examined.headings[column]
            text = (
                f"{heading} of {found.place} is {figure(found.value)},"
                f" and no price reaches {LOWEST_PRICES} pesos"
                " per MWh. Are they in pesos per kWh?"
            )
            fix = Fix(f"{column}:per kWh", f"Read {heading} as pesos per kWh")
            yield found.part, Doubt(text, "Give prices per MWh.", (fix,), found.first)


def consumption_against_itself(examined: Examined) -> Iterator[Found]:
    """A customer has no capacity, and one large reading may stand for a period. A run of rows says more."""
    heading = examined.headings["gesq_mwh"]
    suspects = [one.code for one in examined.ranges["gesq_mwh"] if one.size >= TELLING_ROWS]
    runs = f"""(
        SELECT *, gesq_mwh::DOUBLE - lag(gesq_mwh) OVER earlier AS step,
               slot - lag(slot) OVER earlier AS gap
        FROM {examined.rows} WHERE slot < {examined.first + PER_DAY // 3} AND NOT {is_stand_in("gesq_mwh")}
        WINDOW earlier AS (PARTITION BY part, customer, region ORDER BY slot)
    )"""
    if not suspects:
        return
    # Beyond the first hours, only what the ranges have already shown to be huge is worth a look.
    huge = [one.code for one in examined.ranges["gesq_mwh"] if one.high > GRID_MW / 12]
    before = examined.known.rows(
        "consumption", "customer, gesq_mwh", examined.first - 2 * PER_DAY, examined.first - 1, suspects
    )
    examined.sql(
        f"""CREATE OR REPLACE TEMP TABLE customers AS
            SELECT part, customer, count(*) AS size, median(gesq_mwh) AS usual, any_value(earlier) AS earlier,
                   min(step) > 0 AND (count(*) >= 72 OR (count(*) >= 12 AND min(gesq_mwh) > 100 * max(step)
                       AND min(gesq_mwh) > {GRID_MW / 12})) AS climbs
            FROM {runs} LEFT JOIN (
                SELECT customer, avg(gesq_mwh) AS earlier FROM {before} WHERE gesq_mwh > 0
                GROUP BY customer HAVING count(*) >= {TELLING_ROWS}
            ) USING (customer) WHERE coalesce(gap, 1) = 1 GROUP BY part, customer"""
    )
    doubted = set()
    if examined.sql("FROM customers WHERE climbs LIMIT 1"):
        never_falls = f"""(
            SELECT *, gesq_mwh < lag(gesq_mwh) OVER (PARTITION BY part, customer ORDER BY slot) AS falls
            FROM {examined.rows} JOIN customers USING (part, customer) WHERE climbs
        ) QUALIFY NOT bool_or(falls) OVER (PARTITION BY part, customer)"""
        for found in examined.culprits(f"(FROM {never_falls})", "gesq_mwh"):
            doubted.add(found.part)
            text = f"{heading} of {some(found.codes)} only ever climbs,"
            text += f" from {figure(found.value)} for {found.place}."
            advice = "Give each interval's own energy: the difference."
            yield found.part, Doubt(f"{text} Are these register readings?", advice, first=found.first)
    jumped = f"size >= {TELLING_ROWS} AND usual > 200 * earlier AND earlier > 0.001"
    if not huge and not examined.sql(f"FROM customers WHERE {jumped} LIMIT 1"):
        return
    too_much = f"""(
        FROM {examined.rows} LEFT JOIN customers USING (part, customer)
        WHERE NOT {is_stand_in("gesq_mwh")} AND (gesq_mwh > {GRID_MW / 12} OR ({jumped}))
        QUALIFY count(*) OVER (PARTITION BY part, customer, (slot - 1) // {PER_DAY})
            >= {max(TELLING_ROWS, 2 * examined.spread_over)}
    )"""
    for found in examined.culprits(too_much, "gesq_mwh", "earlier"):
        if found.part not in doubted:
            than = (
                "the whole grid carries"
                if found.value > GRID_MW / 12
                else "the customer took the days before"
            )
            text = f"{heading} of {found.place} is {figure(found.value)} MWh, far more than {than}."
            text += found.others
            yield (
                found.part,
                Doubt(f"{text} Is it kWh?", *measure_fix(examined, "gesq_mwh", found, "kWh"), found.first),
            )


def sun_at_night(examined: Examined) -> Iterator[Found]:
    """Output by night and none by day is a shifted clock. Output at both may come from a battery."""
    column = "mq_mwh" if examined.table_name == "forecasts" else "gesq_mwh"
    solar = [
        {"unit": unit, "least": plant.capacity / 10}
        for unit, plant in examined.plants.items()
        if plant.capacity and plant.technologies == {"solar"}
    ]
    if not solar or not examined.ranges[column]:
        return
    listed = examined.listed("solar", solar, [{"unit": "VARCHAR", "least": "DOUBLE"}])
    # A shifted clock shows within days, so the first weeks of a long file are enough.
    examined.sql(
        f"""CREATE OR REPLACE TEMP TABLE sunlit AS
            SELECT part, unit, slot, {column}, {column}::DOUBLE * 60 / minutes > least AS shines
            FROM {examined.rows} JOIN (SELECT unnest({listed}, recursive := true)) USING (unit)
            WHERE slot < {examined.first + 14 * PER_DAY}"""
    )
    examined.sql(
        f"""CREATE OR REPLACE TEMP TABLE nights AS
            SELECT part, unit, count_if({MIDDAY}) > 0 AND count_if(shines AND {MIDDAY}) = 0 AS shifted
            FROM sunlit GROUP BY part, unit HAVING count_if(shines AND {NIGHT}) >= 3"""
    )
    for (shifted,) in examined.sql("SELECT DISTINCT shifted FROM nights"):
        lit = f"sunlit JOIN nights USING (part, unit) WHERE shines AND {NIGHT} AND shifted = {shifted}"
        for found in examined.culprits(lit, column):
            text = f"Solar units make power at night: {some(found.codes)}, from {found.place}."
            if shifted:
                text += " They make none at midday. Are the times in UTC, or AM and PM mixed up?"
                yield found.part, Doubt(text, "Give Manila's time.", first=found.first)
            else:
                yield found.part, Doubt(text, "Check the times, and the technology.", stops=False)


def forecasts_of_other_plants(examined: Examined) -> Iterator[Found]:
    """Only must-dispatch units are scored, so meter readings of any other are meant for claims."""
    projected = {one.part for one in examined.ranges["po_mw"]}
    others: dict[int, list[str]] = {}
    for one in examined.ranges["mq_mwh"]:
        technologies = examined.plants[one.code].technologies
        if one.part not in projected and technologies and technologies.isdisjoint(MUST_DISPATCH):
            others.setdefault(one.part, []).append(one.code)
    for part, units in others.items():
        text = f"This was read as metering for forecasts, but these units make none: {some(sorted(units))}."
        yield part, Doubt(text, "For claims, put their rows in a file of their own, under gesq_mwh.")
