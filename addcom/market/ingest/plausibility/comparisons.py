"""Values that could be true alone, but not beside the unit's loading, the prices or the other rows."""

from collections.abc import Iterator
from dataclasses import dataclass

from addcom.market.ingest.doubts import Doubt, Fix
from addcom.market.ingest.notes import some
from addcom.market.ingest.plausibility.bounds import TELLING_ROWS, is_stand_in, measure_fix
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
RUNNING_MW = 1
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


def _beside_metering(examined: Examined) -> str:
    """SQL for the rows in which the unit ran, with the MW `expected` from their own or stored metering."""
    rows = f"(FROM {examined.rows} WHERE {_sample(examined)})"
    if examined.ranges["gesq_mwh"]:
        return f"(SELECT *, gesq_mwh::DOUBLE * 12 AS expected FROM {rows} WHERE gesq_mwh > 0)"
    return f"""(FROM {rows} JOIN (
        SELECT unit, slot, max(gesq_mwh)::DOUBLE * 12 AS expected
        FROM {examined.beside("generation", "unit, slot, gesq_mwh")}
        WHERE gesq_mwh > 0 AND {_sample(examined)} GROUP BY ALL
    ) USING (unit, slot))"""


def _most_of_a_day(rows: str, column: str, test: str, at_least: int) -> str:
    """SQL for the `rows` that pass the test, on each day on which most of the unit's values do."""
    day = f"OVER (PARTITION BY part, unit, (slot - 1) // {PER_DAY})"
    return f"""(
        SELECT *, {test} AS is_odd FROM {rows} WHERE {column} IS NOT NULL
        QUALIFY is_odd AND count_if(is_odd) {day} >= greatest({at_least}, 0.8 * count(*) {day})
    )"""


def levels_against_metering(examined: Examined) -> Iterator[Found]:
    """`metering_against_loading` has compared the first of the levels with the file's own metering."""
    given = [column for column in LEVELS if examined.ranges[column]]
    for column in given[1:] if examined.ranges["gesq_mwh"] else given:
        for slip, found in _slipped(examined, _beside_metering(examined), column, LEVEL_SLIPS):
            text = _slip_text(examined, column, slip, found, "MW that its metering gives")
            yield found.part, Doubt(text, "Give the level in MW.", first=found.first)


def zero_levels(examined: Examined) -> Iterator[Found]:
    """A dispatch target can be 0 while the unit runs on an instruction. These two cannot."""
    for column in ("il_mw", "di_mw"):
        if any(one.low <= 0 for one in examined.ranges[column]):
            running = f"(FROM {_beside_metering(examined)} WHERE expected > {RUNNING_MW})"
            rows = _most_of_a_day(running, column, f"{column} = 0", TELLING_ROWS)
            for found in examined.culprits(rows, column, "expected"):
                text = (
                    f"{examined.headings[column]} of {found.place} is 0, but the unit made"
                    f" {figure(found.other or 0)} MW. Does 0 or a dash stand for no value?"
                )
                yield found.part, Doubt(text, "Leave the cell blank if there is none.", first=found.first)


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
    is_amount = "abs(price - expected::DOUBLE * gesq_mwh) < abs(price) / 1000"
    causes = {
        "price = 0": "Does 0 stand for no value? Leave the cell blank to use the price file's.",
        f"{is_amount} AND gesq_mwh NOT BETWEEN 0.95 AND 1.05": (
            "That is this price times the energy. Is it the amount in pesos? Give the price per MWh."
        ),
    }
    for test, cause in causes.items():
        for found in examined.culprits(_most_of_a_day(pairs, "price", test, 3), "price", "expected"):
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
