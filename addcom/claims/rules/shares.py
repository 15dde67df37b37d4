"""The share of a sum that falls to some of the intervals for which it was given. A house reading."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from addcom.core.numbers import from_centavos, split, to_centavos
from addcom.market.rules import runs
from addcom.market.rules.runs import Run

Intervals = dict[str, list[Run]]  # By unit. A unit with no interval is left out.
Interval = tuple[str, int]  # A unit and a slot.
Metering = Mapping[Interval, Decimal]  # GESQ, where it is known.


def collect(spans: Iterable[tuple[str, Run]]) -> Intervals:
    found: Intervals = {}
    for unit, run in spans:
        found.setdefault(unit, []).append(run)
    return {unit: runs.merge(own) for unit, own in sorted(found.items())}


def union(*sets: Intervals) -> Intervals:
    return collect((unit, run) for one in sets for unit, own in one.items() for run in own)


def common(one: Intervals, other: Intervals) -> Intervals:
    found = {unit: runs.intersect(own, other.get(unit, [])) for unit, own in one.items()}
    return {unit: own for unit, own in found.items() if own}


def without(one: Intervals, other: Intervals) -> Intervals:
    found = {
        unit: runs.subtract(own, other.get(unit, [])) for unit, own in one.items() if own != other.get(unit)
    }
    return {unit: own for unit, own in found.items() if own}


def size(intervals: Intervals) -> int:
    return sum(runs.size(own) for own in intervals.values())


def each(intervals: Intervals) -> Iterator[Interval]:
    for unit, own in intervals.items():
        for first, last in own:
            for slot in range(first, last + 1):
                yield unit, slot


def weights(whole: Intervals, metering: Metering) -> dict[Interval, Decimal]:
    """By GESQ where every interval has it, else by count. An interval that drew power weighs nothing."""
    intervals = list(each(whole))
    if all(interval in metering for interval in intervals):
        metered = {interval: max(metering[interval], Decimal(0)) for interval in intervals}
        if any(metered.values()):
            return metered
    return dict.fromkeys(intervals, Decimal(1))


def share(amount: Decimal, whole: Intervals, part: Intervals, metering: Metering) -> Decimal:
    """What falls to the intervals of `part`, when `amount` is split over `whole` by largest remainder."""
    if not amount or not without(whole, part):
        return amount
    inside = common(whole, part)
    if not inside:
        return from_centavos(0)
    centavos = split(to_centavos(amount), weights(whole, metering))
    return from_centavos(sum(centavos[interval] for interval in each(inside)))


def proportion(whole: Intervals, part: Intervals, metering: Metering) -> Fraction:
    """How much of `whole` lies in `part`, by the same weights."""
    if not without(whole, part):
        return Fraction(1)
    inside = common(whole, part)
    if not inside:
        return Fraction(0)
    weight = weights(whole, metering)
    return Fraction(sum(weight[interval] for interval in each(inside))) / Fraction(sum(weight.values()))
