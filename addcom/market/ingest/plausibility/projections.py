"""Projections and metering in one file that are of different scales, or at different steps."""

from collections import defaultdict
from collections.abc import Iterator

from addcom.market.ingest.doubts import Doubt, Fix
from addcom.market.ingest.notes import some
from addcom.market.ingest.plausibility.bounds import TELLING_ROWS
from addcom.market.ingest.plausibility.evidence import Examined, Found, Range

TELLING_MW = 10  # A smaller plant may well project under 1 MW.
TELLING_VALUES = {3: 6, 6: 4, 12: 3}  # By their step, in slots. Fewer can be in step by chance.
IS_AT_A_LONGER_STEP = " OR ".join(
    f"(bool_and(slot % {step} = 0 AND minutes < {step * 5}) OVER own AND count(*) OVER own >= {least})"
    for step, least in TELLING_VALUES.items()
)


def _pairs(examined: Examined) -> Iterator[tuple[Range, Range]]:
    """Each unit's projected output, with its metering."""
    projected = {one[:3]: one for one in examined.ranges["po_mw"]}
    for metered in examined.ranges["mq_mwh"]:
        if metered[:3] in projected and metered.size >= TELLING_ROWS:
            yield projected[metered[:3]], metered


def _measure_doubt(examined: Examined, part: int, units: set[str], measure: str, sign: str) -> Found:
    """One fix serves only if it is every metered unit's fault."""
    heading = examined.headings["mq_mwh"]
    text = f"{heading} of {some(sorted(units))} {sign}. Is it {measure}?"
    is_all = units == {one.code for one in examined.ranges["mq_mwh"] if one.part == part and one.high > 0}
    fixes = (Fix(f"mq_mwh:{measure}", f"Read {heading} as {measure}"),) if is_all else ()
    return part, Doubt(text, f"If so, say “{measure}” in the column's heading.", fixes)


def _ratio_of_means(projected: Range, metered: Range) -> float:
    return (metered.total / metered.size) / (projected.total / projected.size)


def metering_against_projections(examined: Examined) -> Iterator[Found]:
    """No forecast is so bad that over all its rows the meter reads as if each interval were an hour."""
    alike: dict[int, set[str]] = defaultdict(set)
    for projected, metered in _pairs(examined):
        if (
            projected.total > 0
            and metered.minutes <= 15
            and 0.85 < _ratio_of_means(projected, metered) < 1.15
        ):
            alike[metered.part].add(metered.code)
    sign = "is about equal to the projected output in MW, though a row covers only part of an hour"
    for part, units in alike.items():
        yield _measure_doubt(examined, part, units, "MW", sign)


def _is_about(times: float, projected: Range, metered: Range) -> bool:
    """Whether the meter shows so many times the projected power, on average and at its peak."""
    if projected.total <= 0:
        return False
    mean, peak = _ratio_of_means(projected, metered), float(metered.high / projected.high)
    return all(0.6 < ratio * 60 / metered.minutes / times < 1.6 for ratio in (mean, peak))


def other_scales(examined: Examined) -> Iterator[Found]:
    in_gwh: dict[int, set[str]] = defaultdict(set)
    as_shares: dict[int, set[str]] = defaultdict(set)
    for projected, metered in _pairs(examined):
        capacity = examined.plants[metered.code].capacity or 0
        if _is_about(1 / 1000, projected, metered):
            in_gwh[metered.part].add(metered.code)
        elif capacity >= TELLING_MW and projected.high <= 1 and _is_about(capacity, projected, metered):
            as_shares[metered.part].add(metered.code)
    for part, units in in_gwh.items():
        yield _measure_doubt(examined, part, units, "GWh", "is a thousandth of what was projected")
    for part, units in as_shares.items():
        text = f"{examined.headings['po_mw']} of {some(sorted(units))} is never above 1, and fits the"
        yield (
            part,
            Doubt(f"{text} metering once it is multiplied by the capacity. Is it a share?", "Give MW."),
        )


def other_steps(examined: Examined) -> Iterator[Found]:
    """A row has one length, so a value for the whole hour would be scored against its last five minutes."""
    for sparse, dense in [("po_mw", "mq_mwh"), ("mq_mwh", "po_mw")]:
        sizes = {one[:3]: one.size for one in examined.ranges[dense]}
        suspects = [one.code for one in examined.ranges[sparse] if sizes.get(one[:3], 0) >= 2 * one.size]
        if not suspects:
            continue
        rows = f"""(
            FROM {examined.rows}
            WHERE {sparse} IS NOT NULL AND unit IN (SELECT unnest({examined.listed("sparse", suspects)}))
            WINDOW own AS (PARTITION BY part, unit)
            QUALIFY {IS_AT_A_LONGER_STEP}
        )"""
        for found in examined.culprits(rows, sparse):
            text = (
                f"{examined.headings[sparse]} of {some(found.codes)} is given at a longer step than"
                f" {examined.headings[dense]}, from {found.place}. Each would count for one short row only."
            )
            advice = "Put the projections and the metering in separate files. Each keeps its own interval."
            yield found.part, Doubt(text, advice, first=found.first)
