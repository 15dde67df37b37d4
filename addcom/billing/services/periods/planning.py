"""Working out a period's lines. Nothing is stored here: the preview and the issue both start from it."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby, repeat
from typing import TypedDict

from addcom.billing.models import Line, Recovery, Reduction
from addcom.billing.rules import dates, instalments
from addcom.billing.rules.queue import Key, Turn
from addcom.billing.services.periods import inputs as market
from addcom.billing.services.periods.backlog import Backlog, credits_to_issue, last_reduction
from addcom.billing.services.periods.charges import Charge, Charges, Columns, Spool, as_json
from addcom.billing.services.periods.schedules import Schedule
from addcom.billing.services.periods.shares import Shared, share_out
from addcom.core.errors import Refusal
from addcom.core.numbers import from_centavos
from addcom.market import current
from addcom.market.models import Import
from addcom.market.rules.intervals import period_days, shift_period, trading_day
from addcom.market.rules.rulebook import Rulebook

NOTHING = Decimal(0)


class OutOfOrder(Refusal):
    def __init__(self, period: str, earlier: str) -> None:
        super().__init__(f"The period {earlier} has something to bill, and must be issued before {period}.")
        self.earlier = earlier


class RecoveryRow(TypedDict):
    """What a period does with one recovery. An issued period keeps these."""

    claimant: str
    category: str
    claim_period: str
    status: str
    amount: str
    note: str


@dataclass
class Billed:
    """A recovery's lines in the period. One that starts now has its `turn`, and is not saved yet."""

    key: Key
    recovery: Recovery
    charges: Charges
    turn: Turn | None = None
    schedules: list[dict[str, int]] = field(default_factory=list)  # For each award, centavos by period.
    reductions: list[int] = field(default_factory=list)  # If there are any, the lines are their credits.
    centavos: int = 0
    staggered: int = 0  # How many of its customers pay in instalments.

    def describe(self) -> tuple[str, str]:
        """Its status, and a note."""
        if self.reductions:
            return "Credits", f"A claim was adjusted down. Customers credited: {len(self.charges):,}."
        notes = [f"Customers paying at once: {len(self.charges) - self.staggered:,}."] if self.turn else []
        if self.staggered:
            notes.append(f"Customers in instalments: {self.staggered:,}, until {self.recovery.last_period}.")
        return "Starts" if self.turn else "Continues", " ".join(notes)


@dataclass
class Plan:
    period: str
    billed: list[Billed] = field(default_factory=list)
    waiting: list[Turn] = field(default_factory=list)
    imports: list[int] = field(default_factory=list)
    # By member: its count of lines, the centavos of its statement, and those of its credit note.
    lines: Counter[str] = field(default_factory=Counter)
    charged: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    credited: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    ahead: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # Then by period.

    def by_member(self) -> dict[str, tuple[int, int]]:
        """Each member's count of lines and its centavos, less its credits."""
        return {
            member: (count, self.charged.get(member, 0) + self.credited.get(member, 0))
            for member, count in sorted(self.lines.items())
        }

    def recoveries(self) -> list[RecoveryRow]:
        """A row for each recovery that starts, goes on, credits or waits."""

        def row(key: Key, centavos: int, status: str, note: str) -> RecoveryRow:
            return RecoveryRow(
                claimant=key.claimant,
                category=key.category,
                claim_period=key.claim_period,
                status=status,
                amount=str(from_centavos(centavos)),
                note=note,
            )

        rows = [row(billed.key, billed.centavos, *billed.describe()) for billed in self.billed]
        return rows + [row(turn.key, turn.centavos, "Waits", turn.why_not) for turn in self.waiting]


def _as_mwh(billionths: int) -> str:
    digits = str(billionths).zfill(10)
    return f"{digits[:-9]}.{digits[-9:]}"


def _by_customer(by_award: list[list[int]]) -> list[int]:
    return by_award[0] if len(by_award) == 1 else list(map(sum, zip(*by_award, strict=True)))


class _Planner:
    def __init__(self, period: str, inputs: market.Inputs) -> None:
        self.period, self.inputs, self.plan = period, inputs, Plan(period)
        self._spool = Spool()
        self._ahead: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))  # Period, customer.
        self._member_now = inputs.memberships.on(dates.last_day(period))

    def _add(self, key: Key, recovery: Recovery, columns: Columns, *, are_credits: bool = False) -> Billed:
        totals = self.plan.credited if are_credits else self.plan.charged
        for member, centavos in zip(columns.billed_to, columns.amount, strict=True):
            totals[member] += centavos
        self.plan.lines.update(columns.billed_to)
        billed = Billed(key, recovery, Charges(self._spool, columns), centavos=sum(columns.amount))
        billed.staggered = len(columns.instalments) - columns.instalments.count(1)
        self.plan.billed.append(billed)
        return billed

    def go_on(self, recovery: Recovery) -> None:
        schedule = Schedule(recovery, after=shift_period(self.period, -1))
        columns = ("customer", "member_then", "shares", "consumption_mwh", "instalments", "share_mwh")
        first_lines = Line.objects.staggered().filter(recovery=recovery).values_list(*columns)
        charges = []
        for customer, then, shares, mwh, count, share_mwh in sorted(first_lines):
            for number, period, parts in schedule.ahead(customer, shares, count):
                if period == self.period:
                    now = self._member_now(customer)
                    charges.append(Charge(customer, now, then, shares, mwh, number, count, parts, share_mwh))
                else:
                    self._ahead[period][customer] += sum(parts)
        self._add(recovery.key, recovery, Columns.of(charges))

    def credit(self, recovery: Recovery, reductions: Iterable[Reduction]) -> None:
        """One negative line for each customer. It does not wait for the queue."""
        awards = list(recovery.portions.values_list("award_id", flat=True))
        credits: dict[str, list[int]] = defaultdict(lambda: [0] * len(awards))
        issued = []
        for reduction in reductions:
            issued.append(reduction.pk)
            at = awards.index(reduction.award_id)
            for customer, centavos in reduction.credits.items():
                credits[customer][at] -= centavos
        first_lines = recovery.lines.filter(instalment=1, amount__gt=0).order_by("pk")
        then: dict[str, str] = {}
        mwh: dict[str, str] = {}
        for customer, member, share_mwh in first_lines.values_list("customer", "member_then", "share_mwh"):
            then[customer] = member  # As last corrected.
            mwh.setdefault(customer, share_mwh)
        charges = [
            Charge(customer, self._member_now(customer), then[customer], [], "", 1, 1, parts, mwh[customer])
            for customer, parts in sorted(credits.items())
        ]
        billed = self._add(recovery.key, recovery, Columns.of(charges), are_credits=True)
        billed.reductions = issued

    def start(self, turns: list[Turn], book: Rulebook) -> None:
        totals = self.inputs.totals(self.period)
        written = {customer: f"{mwh:f}" for customer, mwh in totals.items()}
        for shared in share_out(turns, self.inputs):
            turn, customers = shared.turn, shared.customers
            threshold = book.value("rate_impact", turn.rules_day)
            most = book.value("instalments", turn.rules_day)
            shares = _by_customer(shared.by_award)
            consumed = [totals.get(customer, NOTHING) for customer in customers]
            counts = list(map(instalments.count, shares, consumed, repeat(threshold), repeat(most)))
            first, schedules = self._schedule(shared, counts)
            began = trading_day(min(run[0] for a in turn.awards for own in a.regions.values() for run in own))
            recovery = Recovery(
                category=turn.key.category,
                claim_period=turn.key.claim_period,
                first_day=began,
                first_period=self.period,
                last_period=max(map(max, schedules)),
                threshold=f"{threshold:f}",
            )
            columns = Columns(
                billed_to=list(map(self._member_now, customers)),
                customer=customers,
                member_then=list(map(self.inputs.memberships.on(began), customers)),
                shares=as_json(shared.by_award),
                consumption_mwh=[written.get(customer, "0") for customer in customers],
                instalment=[1] * len(customers),
                instalments=counts,
                parts=as_json(first),
                amount=_by_customer(first),
                share_mwh=list(map(_as_mwh, shared.weights)),
            )
            billed = self._add(turn.key, recovery, columns)
            billed.turn, billed.schedules = turn, schedules

    def _schedule(self, shared: Shared, counts: list[int]) -> tuple[list[list[int]], list[dict[str, int]]]:
        """The first instalments by award and customer, and each award's centavos by period."""
        first, *later = instalments.schedule_all(shared.by_award, counts)
        schedules = [{self.period: sum(column)} if any(column) else {} for column in first]
        for number, by_award in enumerate(later, start=1):
            period = shift_period(self.period, number)
            for schedule, column in zip(schedules, by_award, strict=True):
                if any(column):
                    schedule[period] = sum(column)
            ahead = self._ahead[period]
            for customer, centavos in zip(shared.customers, _by_customer(by_award), strict=True):
                ahead[customer] += centavos
        return first, schedules

    def finish(self) -> Plan:
        for period, by_customer in sorted(self._ahead.items()):
            day = dates.last_day(period)
            for customer, centavos in by_customer.items():
                if centavos:
                    self.plan.ahead[self.inputs.memberships.member(customer, day)][period] += centavos
        self.plan.billed.sort(key=lambda billed: billed.key)
        self.plan.imports = sorted(self.inputs.reader.imports)
        return self.plan


def plan(period: str) -> Plan:
    """What issuing the period would bill. Nothing, if it or a later one has been issued."""
    period_days(period)
    backlog = Backlog.read()
    if period <= backlog.last_issued or not backlog.first_open:
        return Plan(period)
    with market.reading() as inputs:
        if earlier := backlog.next_to_bill(shift_period(period, -1), inputs):
            raise OutOfOrder(period, earlier)
        turns, planner = backlog.turns(period, inputs), _Planner(period, inputs)
        for recovery in backlog.running:
            planner.go_on(recovery)
        if starting := [turn for turn in turns if not turn.why_not]:
            planner.start(starting, current.rulebook())
        due = credits_to_issue().filter(credit_from__lte=period).order_by("award__portion__recovery", "pk")
        due = due.select_related("award__portion__recovery__participant").defer("award__regions")
        for recovery, reductions in groupby(due.iterator(20), lambda one: one.award.portion.recovery):
            planner.credit(recovery, reductions)
        found = planner.finish()
    found.waiting = [turn for turn in turns if turn.why_not and turn.awards[0].approved_in <= period]
    return found


def fingerprint(period: str) -> str:
    """Changes when anything does that a period's lines depend on."""
    backlog, book = Backlog.read(), current.rulebook()
    loaded = Import.objects.current().filter(table__in=["consumption", "memberships"]).order_by("pk")
    imports = list(loaded.values_list("pk", flat=True))
    awards = [award.id for award in backlog.pending if award.approved_in < period]
    facts = [period, backlog.last_issued, awards, last_reduction(), book.changes, imports]
    return hashlib.sha256(repr(facts).encode()).hexdigest()
