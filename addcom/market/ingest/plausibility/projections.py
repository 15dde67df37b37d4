"""Projections and metering that are of different scales, or at different steps in one file."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from addcom.market.ingest.doubts import Doubt, Fix
from addcom.market.ingest.notes import some
from addcom.market.ingest.plausibility.evidence import Examined, Found
from addcom.market.ingest.plausibility.forecast_pairs import METERED, PROJECTED, Pair, pairs

TELLING_MW = 10  # A smaller plant may well project under 1 MW.
TELLING_MINUTES = 5 * 24 * 60
TELLING_VALUES = {3: 6, 6: 4, 12: 3}  # By their step, in slots. Fewer can be in step by chance.
IS_AT_A_LONGER_STEP = " OR ".join(
    f"(bool_and(slot % {step} = 0 AND minutes < {step * 5}) OVER own AND count(*) OVER own >= {least})"
    for step, least in TELLING_VALUES.items()
)


class Slip(NamedTuple):
    column: str
    measure: str
    sign: str
    otherwise: str = ""  # A fault of the other column that would look the same.

    def question(self, heading: str, units: set[str]) -> str:
        return f"{heading} of {some(sorted(units))} {self.sign}. Is it {self.measure}?{self.otherwise}"


METERED_IN_MW = Slip(
    METERED,
    "MW",
    "is about equal to the projected output in MW, though a row covers only part of an hour",
    " Or are the projections MWh?",
)
METERED_IN_GWH = Slip(METERED, "GWh", "is a thousandth of what was projected")
PROJECTED_IN_MWH = Slip(
    PROJECTED,
    "MWh",
    "is about equal to the energy metered in its interval, which is only part of an hour",
    " Or is the metering MW?",
)
PROJECTED_AS_SHARES = Slip(
    PROJECTED, "a share", "is never above 1, and fits the metering once it is multiplied by the capacity"
)


def _times_projected(pair: Pair) -> tuple[float, float]:
    """How many times the projected power the meter shows: on average, and at its peak."""
    projected, metered = pair.projected, pair.metered
    mean = (metered.total / metered.size) / (projected.total / projected.size)
    return mean * 60 / metered.minutes, float(metered.high / projected.high) * 60 / metered.minutes


def _is_about(times: float, pair: Pair) -> bool:
    return all(0.6 < ratio / times < 1.6 for ratio in _times_projected(pair))


def _is_metering_borne_out(pair: Pair) -> bool:
    """Initial loading is measured, not forecast, so it stays close to sound metering."""
    metered_mw = pair.metered.total / pair.metered.size * 60 / pair.metered.minutes
    return bool(pair.loading and 0.4 < metered_mw / pair.loading < 2.5)


def _is_as_if_hourly(minutes: int, pair: Pair) -> bool:
    """Whether the meter shows as many times the projected power as an hour has intervals of this length.

    A day's wind can be four or twelve times its forecast, but not exactly, or for days on end.
    """
    mean, peak = (ratio * minutes / 60 for ratio in _times_projected(pair))
    may_be_a_bad_day = _is_metering_borne_out(pair) or (pair.loading is None and pair.elsewhere)
    if may_be_a_bad_day and pair.metered.size * pair.metered.minutes < TELLING_MINUTES:
        return minutes <= 15 and 0.98 < mean < 1.02 and 0.98 < peak < 1.02
    return minutes <= 15 and 0.85 < mean < 1.15


def _slip(pair: Pair, capacity: float) -> Slip | None:
    """With no loading to tell them apart, MW for MWh and the reverse look alike. The new file is asked."""
    trusts_meter = _is_metering_borne_out(pair)
    if (trusts_meter or pair.elsewhere == METERED) and _is_as_if_hourly(pair.projected.minutes, pair):
        return PROJECTED_IN_MWH
    if not trusts_meter and _is_as_if_hourly(pair.metered.minutes, pair):
        return METERED_IN_MW
    if not trusts_meter and _is_about(1 / 1000, pair):
        return METERED_IN_GWH
    if capacity >= TELLING_MW and pair.projected.high <= 1 and _is_about(capacity, pair):
        return PROJECTED_AS_SHARES
    return None


def _doubt(examined: Examined, part: int, slip: Slip, units: set[str]) -> Doubt:
    """One fix serves only if it is every metered unit's fault."""
    heading = examined.headings[slip.column]
    text = slip.question(heading, units)
    if slip.column == PROJECTED:
        return Doubt(text, "Give projections in MW, and metering in MWh.")
    is_all = units == {one.code for one in examined.ranges[METERED] if one.part == part and one.high > 0}
    fixes = (Fix(f"{METERED}:{slip.measure}", f"Read {heading} as {slip.measure}"),) if is_all else ()
    return Doubt(text, f"If it is {slip.measure}, say so in the column's heading.", fixes)


def metering_against_projections(examined: Examined) -> Iterator[Found]:
    """A file is not stopped for the fault of another."""
    slipped: dict[tuple[int, Slip, bool], set[str]] = defaultdict(set)
    for pair in pairs(examined):
        part, unit = pair.metered.part, pair.metered.code
        if slip := _slip(pair, examined.plants[unit].capacity or 0):
            slipped[part, slip, slip.column == pair.elsewhere].add(unit)
    for (part, slip, is_elsewhere), units in slipped.items():
        if is_elsewhere:
            text = f"In another file, {slip.question(slip.column, units)}"
            yield part, Doubt(text, "If so, load that file again, corrected.", stops=False)
        else:
            yield part, _doubt(examined, part, slip, units)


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
