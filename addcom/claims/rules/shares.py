"""The share of a sum that falls to some of the intervals for which it was given. A house reading."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import compress, repeat

from addcom.core.numbers import from_centavos, split_in_order, to_centavos, whole_weights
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
    """In order of unit, then time."""
    for unit, own in sorted(intervals.items()):
        for first, last in own:
            yield from zip(repeat(unit), range(first, last + 1))


def _weights(whole: Intervals, metering: Metering) -> list[int]:
    """By GESQ where every interval has it, else by count. An interval that drew power weighs nothing."""
    known = [gesq for gesq in map(metering.get, each(whole)) if gesq is not None]
    metered = [weight if weight > 0 else 0 for weight in whole_weights(known)]
    return metered if len(metered) == size(whole) and any(metered) else [1] * size(whole)


def _is_inside(whole: Intervals, part: Intervals) -> list[bool]:
    return list(map(set(each(part)).__contains__, each(whole)))


def share_each(
    amounts: Mapping[str, Decimal], whole: Intervals, part: Intervals, metering: Metering
) -> dict[str, Decimal]:
    """What falls to the intervals of `part`, when each amount is split over `whole` by largest remainder."""
    if not any(amounts.values()) or not without(whole, part):
        return dict(amounts)
    if not common(whole, part):
        return dict.fromkeys(amounts, from_centavos(0))
    weights, is_inside = _weights(whole, metering), _is_inside(whole, part)
    return {
        name: from_centavos(sum(compress(split_in_order(to_centavos(amount), weights), is_inside)))
        for name, amount in amounts.items()
    }


def share(amount: Decimal, whole: Intervals, part: Intervals, metering: Metering) -> Decimal:
    return share_each({"": amount}, whole, part, metering)[""]


def proportion(whole: Intervals, part: Intervals, metering: Metering) -> Fraction:
    """How much of `whole` lies in `part`, by the same weights."""
    if not without(whole, part):
        return Fraction(1)
    if not common(whole, part):
        return Fraction(0)
    weights = _weights(whole, metering)
    return Fraction(sum(compress(weights, _is_inside(whole, part))), sum(weights))
