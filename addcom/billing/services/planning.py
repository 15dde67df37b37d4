"""Working out a period's lines. Nothing is stored here: the preview and the issue both start from it."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from addcom.billing.models import Line, Recovery
from addcom.billing.rules import dates, instalments
from addcom.billing.rules.queue import Key, Turn
from addcom.billing.services import inputs as market
from addcom.billing.services.backlog import Backlog
from addcom.core.errors import Refusal
from addcom.core.numbers import from_centavos, split
from addcom.market import current
from addcom.market.models import Import
from addcom.market.rules.intervals import period_days, shift_period, trading_day
from addcom.market.rules.rulebook import Rulebook

NOTHING = Decimal(0)


class OutOfOrder(Refusal):
    def __init__(self, period: str, earlier: str) -> None:
        super().__init__(f"The period {earlier} has something to bill, and must be issued before {period}.")
        self.earlier = earlier


class Charge(NamedTuple):
    """A line to be."""

    customer: str
    billed_to: str
    member_then: str
    shares: list[int]
    consumption_mwh: str
    instalment: int
    instalments: int
    parts: list[int]


@dataclass
class Billed:
    """A recovery's lines in the period. One that starts now has its `turn`, and is not saved yet."""

    key: Key
    recovery: Recovery
    charges: list[Charge]
    turn: Turn | None = None
    schedules: list[dict[str, int]] = field(default_factory=list)  # For each award, centavos by period.


@dataclass
class Plan:
    period: str
    billed: list[Billed] = field(default_factory=list)
    waiting: list[Turn] = field(default_factory=list)
    imports: list[int] = field(default_factory=list)

    def by_member(self) -> dict[str, tuple[int, int]]:
        """Each member's count of lines and its centavos."""
        counts: Counter[str] = Counter()
        totals: Counter[str] = Counter()
        for billed in self.billed:
            for charge in billed.charges:
                counts[charge.billed_to] += 1
                totals[charge.billed_to] += sum(charge.parts)
        return {member: (counts[member], totals[member]) for member in sorted(totals)}

    def recoveries(self) -> list[dict[str, Any]]:
        """A row for each recovery that starts, goes on or waits."""

        def row(key: Key, status: str, centavos: int, note: str) -> dict[str, Any]:
            return {**key._asdict(), "status": status, "amount": str(from_centavos(centavos)), "note": note}

        rows = []
        for billed in self.billed:
            staggered = sum(charge.instalments > 1 for charge in billed.charges)
            note = f"Customers paying at once: {len(billed.charges) - staggered:,}. " * bool(billed.turn)
            if staggered:
                note += f"Customers in instalments: {staggered:,}, until {billed.recovery.last_period}."
            centavos = sum(sum(charge.parts) for charge in billed.charges)
            rows.append(row(billed.key, "Starts" if billed.turn else "Continues", centavos, note.strip()))
        return rows + [row(turn.key, "Waits", turn.centavos, turn.why_not) for turn in self.waiting]


def later_instalments(first: Recovery, shares: list[int], count: int) -> Iterator[tuple[int, str, list[int]]]:
    """A share's instalments after the first: the number, the period and the parts of each."""
    for number, parts in enumerate(instalments.schedule(shares, count)[1:], start=2):
        yield number, shift_period(first.first_period, number - 1), parts


def _continue(recovery: Recovery, period: str, inputs: market.Inputs) -> Billed:
    day, member = dates.last_day(period), inputs.memberships.member
    first_lines = Line.objects.staggered().filter(recovery=recovery)
    columns = ("customer", "member_then", "shares", "consumption_mwh", "instalments")
    charges = [
        Charge(customer, member(customer, day), then, shares, mwh, number, count, parts)
        for customer, then, shares, mwh, count in first_lines.values_list(*columns)
        for number, due_in, parts in later_instalments(recovery, shares, count)
        if due_in == period
    ]
    return Billed(recovery.key, recovery, sorted(charges))


def _shares(turns: list[Turn], inputs: market.Inputs) -> dict[Key, dict[str, list[int]]]:
    """Split each award by the customers' consumption in its regions and intervals (BSM 10.4.1; house)."""
    places = {award.id: (at, len(turn.awards)) for turn in turns for at, award in enumerate(turn.awards)}
    shares: dict[Key, dict[str, list[int]]] = defaultdict(dict)
    for award, weights in inputs.weights([award for turn in turns for award in turn.awards]):
        (at, size), own = places[award.id], shares[award.key]
        for customer, centavos in split(award.centavos, weights).items():
            if centavos:
                own.setdefault(customer, [0] * size)[at] = centavos
    return shares


def _start(turns: list[Turn], period: str, inputs: market.Inputs, book: Rulebook) -> Iterator[Billed]:
    totals, member, day = inputs.totals(period), cache(inputs.memberships.member), dates.last_day(period)
    written = {customer: f"{mwh:f}" for customer, mwh in totals.items()}
    all_shares = _shares(turns, inputs)
    for turn in turns:
        threshold, most = (book.value(name, turn.rules_day) for name in ("rate_impact", "instalments"))
        began = trading_day(min(run[0] for a in turn.awards for own in a.regions.values() for run in own))
        charges, sums = [], [[0] * most for _ in turn.awards]
        for customer, shares in sorted(all_shares.pop(turn.key).items()):
            count = instalments.count(sum(shares), totals.get(customer, NOTHING), threshold, most)
            schedule = instalments.schedule(shares, count)
            for number, parts in enumerate(schedule):
                for at, part in enumerate(parts):
                    sums[at][number] += part
            now, then = member(customer, day), member(customer, began)
            charges.append(
                Charge(customer, now, then, shares, written.get(customer, "0"), 1, count, schedule[0])
            )
        schedules = [{shift_period(period, n): due for n, due in enumerate(own) if due} for own in sums]
        recovery = Recovery(
            category=turn.key.category,
            claim_period=turn.key.claim_period,
            first_day=began,
            first_period=period,
            last_period=max(map(max, schedules)),
            threshold=f"{threshold:f}",
        )
        yield Billed(turn.key, recovery, charges, turn, schedules)


def plan(period: str) -> Plan:
    """What issuing the period would bill. Nothing, if it or a later one has been issued."""
    period_days(period)
    backlog = Backlog.read()
    if period <= backlog.last_issued or not backlog.first_open:
        return Plan(period)
    with market.reading() as inputs:
        if earlier := backlog.next_to_bill(shift_period(period, -1), inputs):
            raise OutOfOrder(period, earlier)
        turns = backlog.turns(period, inputs)
        billed = [_continue(recovery, period, inputs) for recovery in backlog.running]
        if starting := [turn for turn in turns if not turn.why_not]:
            billed += _start(starting, period, inputs, current.rulebook())
        billed.sort(key=lambda one: one.key)
        waiting = [turn for turn in turns if turn.why_not and turn.awards[0].approved_in <= period]
        return Plan(period, billed, waiting, sorted(inputs.reader.imports))


def fingerprint(period: str) -> str:
    """Changes when anything does that a period's lines depend on."""
    backlog, book = Backlog.read(), current.rulebook()
    loaded = Import.objects.current().filter(table__in=["consumption", "memberships"]).order_by("pk")
    awards = [award.id for award in backlog.pending if award.approved_in < period]
    facts = [period, backlog.last_issued, awards, book.changes, list(loaded.values_list("pk", flat=True))]
    return hashlib.sha256(repr(facts).encode()).hexdigest()
