"""Which conditions hold for a unit, and which of them governs (BSM 10.1)."""

from collections.abc import Iterator, Mapping

from addcom.market.rules import runs
from addcom.market.rules.conditions import CONDITIONS
from addcom.market.rules.runs import Run

Held = Mapping[str, list[Run]]


def conditions_held(listed: Held, scheduled: list[Run], events: Held, qualifies_for_cap: bool) -> Held:
    """Find where each condition holds (BSM 10.1.1). Dispatched means scheduled above 0, or on a list."""
    dispatched = [*scheduled, *(run for found in listed.values() for run in found)]
    return {
        **listed,
        "AP": runs.merge([*runs.intersect(dispatched, events["AP"]), *listed.get("AP", [])]),
        "SEC": runs.intersect(dispatched, events["SEC"]) if qualifies_for_cap else [],
    }


def governing(held: Held) -> Iterator[tuple[str, list[Run], Held]]:
    """Yield each condition, where it governs, and where it outranks each lower one (BSM 10.1.2)."""
    present = [condition for condition in CONDITIONS if held.get(condition)]
    taken: list[Run] = []
    for rank, condition in enumerate(present, start=1):
        if own := runs.subtract(held[condition], taken):
            overlaps = {lower: runs.intersect(own, held[lower]) for lower in present[rank:]}
            yield condition, own, {lower: found for lower, found in overlaps.items() if found}
            taken += own


def beyond_entitlement(condition: str, possible: list[Run], entitled: Held) -> list[Run]:
    """Keep the possible intervals in which nothing as high is known to hold (house).

    Over a lower condition it does add something, for its own deadline would then be the one to meet.
    """
    as_high = CONDITIONS[: CONDITIONS.index(condition) + 1]
    return runs.subtract(possible, [run for name in as_high for run in entitled.get(name, [])])
