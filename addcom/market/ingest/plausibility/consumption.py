"""Consumption that cannot be true. A customer has no capacity, so its other rows are the evidence."""

from collections.abc import Iterator

from addcom.market.ingest.doubts import Doubt
from addcom.market.ingest.notes import some
from addcom.market.ingest.plausibility.bounds import GRID_MW, TELLING_ROWS, is_stand_in, measure_fix
from addcom.market.ingest.plausibility.evidence import Examined, Found, figure
from addcom.market.rules.intervals import PER_DAY


def against_itself(examined: Examined) -> Iterator[Found]:
    """One large reading may stand for a period. A run of rows says more."""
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


def spikes(examined: Examined) -> Iterator[Found]:
    """A reading beyond the whole grid, straight after an ordinary one, stands for no period."""
    huge = [one.code for one in examined.ranges["gesq_mwh"] if one.high > GRID_MW / 12 and one.size > 1]
    if not huge:
        return
    rows = f"""(
        SELECT *, lag(gesq_mwh) OVER earlier AS before FROM {examined.rows}
        WHERE customer IN (SELECT unnest({examined.listed("huge", huge)})) AND NOT {is_stand_in("gesq_mwh")}
        WINDOW earlier AS (PARTITION BY part, customer, region ORDER BY slot)
        QUALIFY slot = lag(slot) OVER earlier + 1 AND before > 0
            AND gesq_mwh::DOUBLE > greatest({GRID_MW / 12}, 200 * before::DOUBLE)
    )"""
    for found in examined.culprits(rows, "gesq_mwh", "before"):
        text = (
            f"{examined.headings['gesq_mwh']} of {found.place} is {figure(found.value)} MWh,"
            f" more than the whole grid carries, after {figure(found.other or 0)}.{found.others} Is it kWh?"
        )
        yield found.part, Doubt(text, "The other rows look right, so correct these.", first=found.first)
