"""Working out a period's lines. Nothing is stored here: the preview and the issue both start from it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache as memoize
from itertools import groupby
from typing import Any, NamedTuple, TypedDict

from django.core.cache import cache
from django.db.models import Max, Sum

from addcom.billing.models import Amendment, Line, Portion, Recovery, Statement
from addcom.billing.rules import dates, instalments, shares
from addcom.billing.rules.queue import Key, Turn
from addcom.billing.rules.shares import Memberships
from addcom.billing.services import consumption
from addcom.billing.services.backlog import Backlog, Members, Schedule, amendments_due
from addcom.billing.services.consumption import Measure
from addcom.core import forms
from addcom.core.errors import Refusal
from addcom.core.numbers import from_centavos
from addcom.market import current
from addcom.market.models import Import
from addcom.market.rules.intervals import period_days, shift_period, trading_day

STARTS, CONTINUES, CREDITS, SHARED_AGAIN, WAITS = "Starts", "Continues", "Credits", "Shared again", "Waits"
PREVIEW_SECONDS, SLOW_ROWS = 600, 1_000_000
PREVIEW_COLUMNS = (
    *("claimant", "category", "claim_period", "customer", "billed_to", "member_then"),
    *("instalment", "instalments", "rate_impact", "amount"),
)


class OutOfOrder(Refusal):
    def __init__(self, period: str, earlier: str) -> None:
        super().__init__(f"The period {earlier} has something to bill, and must be issued before {period}.")
        self.earlier = earlier


class Charge(NamedTuple):
    """A line to be, with the fields of `Line`. A credit's parts are negative."""

    billed_to: str
    customer: str
    member_then: str
    parts: Sequence[int]
    weights: Sequence[int] | None
    share_mwh: str = ""
    shares: Sequence[int] = ()
    consumption_mwh: str = ""
    instalment: int = 1
    instalments: int = 1


class RecoveryRow(TypedDict):
    """What a period does with one recovery. An issued period keeps these."""

    claimant: str
    category: str
    claim_period: str
    status: str
    amount: str
    note: str


def _row(key: Key, status: str, centavos: int, note: str) -> RecoveryRow:
    return RecoveryRow(
        claimant=key.claimant,
        category=key.category,
        claim_period=key.claim_period,
        status=status,
        amount=str(from_centavos(centavos)),
        note=note,
    )


@dataclass
class Billed:
    """One recovery's lines of one kind, and its rows as issuing them would leave them, unsaved."""

    key: Key
    status: str
    recovery: Recovery
    portions: list[Portion]
    charges: list[Charge] = field(default_factory=list)
    amendments: list[int] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return {CREDITS: Line.Kind.CREDIT, SHARED_AGAIN: Line.Kind.DIFFERENCE}.get(
            self.status, Line.Kind.SHARE
        )

    def row(self, period: str) -> RecoveryRow:
        staggered = sum(charge.instalments > 1 for charge in self.charges)
        until = shift_period(period, self.recovery.instalments - self.recovery.issued)
        note = {
            STARTS: f"Customers paying at once: {len(self.charges) - staggered:,}.",
            CREDITS: f"A claim was lowered. Customers credited: {len(self.charges):,}.",
            SHARED_AGAIN: f"The consumption was revised. Lines of differences: {len(self.charges):,}.",
        }.get(self.status, "")
        if staggered:
            note += f" Customers in instalments: {staggered:,}, until {until}."
        return _row(self.key, self.status, sum(sum(charge.parts) for charge in self.charges), note.strip())


@dataclass
class Plan:
    period: str
    billed: list[Billed] = field(default_factory=list)
    waiting: list[RecoveryRow] = field(default_factory=list)
    can_pass: bool = False  # Whether something waits only for what staff can pass over.
    imports: list[int] = field(default_factory=list)
    # By member: its count of lines, the centavos of its statement, those of its credit note, and its MWh.
    lines: Counter[str] = field(default_factory=Counter)
    charged: Counter[str] = field(default_factory=Counter)
    credited: Counter[str] = field(default_factory=Counter)
    mwh: dict[str, Decimal] = field(default_factory=dict)
    # Then by period.
    ahead: dict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(lambda: defaultdict(int)))

    def recoveries(self) -> list[RecoveryRow]:
        return [billed.row(self.period) for billed in self.billed] + self.waiting


def _rows(columns: list[dict[str, int]], customers: list[str]) -> Iterator[tuple[int, ...]]:
    """Give each customer's figure from each of the columns, or 0 where it has none."""
    return zip(*([column.get(customer, 0) for customer in customers] for column in columns), strict=True)


class _Planner:
    def __init__(self, plan: Plan, memberships: Memberships, totals: dict[str, Decimal]) -> None:
        self.plan, self.period, self.memberships, self.totals = plan, plan.period, memberships, totals
        self.book, self.imports_of = current.rulebook(), memoize(consumption.imports_of)
        self.member_on = memoize(memberships.member)
        self.later = [shift_period(plan.period, months) for months in range(25)]
        self.last_days = [dates.last_day(period) for period in self.later]
        self.customer = memoize(self._customer)

    def _customer(self, code: str) -> tuple[Decimal, str, list[str]]:
        """Give a customer's MWh in this period, also as text, and its member in each period from this."""
        mwh = self.totals.get(code, Decimal(0))
        return mwh, f"{mwh:f}", [self.memberships.member(code, day) for day in self.last_days]

    def _add(self, billed: Billed) -> None:
        for charge in billed.charges:
            centavos = sum(charge.parts)
            (self.plan.charged if centavos > 0 else self.plan.credited)[charge.billed_to] += centavos
        self.plan.lines.update(charge.billed_to for charge in billed.charges)
        self.plan.billed.append(billed)

    def start(self, turn: Turn, measures: dict[shares.Area, Measure]) -> None:
        """Share each award out, and bill each customer's first instalment."""
        area = shares.union(award.area for award in turn.awards)
        threshold, most = (self.book.value(name, turn.rules_day) for name in ("rate_impact", "instalments"))
        recovery = Recovery(
            category=turn.key.category,
            claim_period=turn.key.claim_period,
            first_day=trading_day(min(first for _, first, _ in area)),
            first_period=self.period,
            threshold=f"{threshold:f}",
            imports=self.imports_of(turn.key.claim_period),
        )
        weights = [measures[award.area].weights for award in turn.awards]
        split = [shares.share_out(a.centavos, own) for a, own in zip(turn.awards, weights, strict=True)]
        charges = []
        ahead: list[dict[int, int]] = [defaultdict(int) for _ in turn.awards]
        customers = sorted(together := measures[area].weights)
        for customer, own, consumed in zip(
            customers, _rows(split, customers), _rows(weights, customers), strict=True
        ):
            if not (share := sum(own)):
                continue
            mwh, mwh_text, members = self.customer(customer)
            count = instalments.count(share, mwh, threshold, most)
            first, *later = instalments.schedule(own, count)
            who = members[0], customer, self.member_on(customer, recovery.first_day)
            share_mwh = f"{shares.as_mwh(together[customer]):f}"
            charges.append(Charge(*who, tuple(first), consumed, share_mwh, own, mwh_text, 1, count))
            for months, parts in enumerate(later, start=1):
                self.plan.ahead[members[months]][self.later[months]] += sum(parts)
                for sums, part in zip(ahead, parts, strict=True):
                    sums[months + 1] += part
        recovery.instalments = max(ahead[0], default=1)
        portions = [
            Portion(
                award_id=award.id,
                billed={},
                ahead=dict(+Counter(sums)),
                rate=shares.rate(award.centavos, own),
            )
            for award, sums, own in zip(turn.awards, ahead, weights, strict=True)
        ]
        self._add(Billed(turn.key, STARTS, recovery, portions, charges))

    def go_on(self, recovery: Recovery) -> None:
        """Bill a recovery's next instalment."""
        schedule, members, now = Schedule(recovery), Members(recovery, self.memberships), recovery.issued + 1
        first_lines = recovery.lines.first_instalments().filter(instalments__gte=now)
        columns = (
            "customer",
            "member_then",
            "weights",
            "share_mwh",
            "shares",
            "consumption_mwh",
            "instalments",
        )
        charges = []
        for customer, then, weights, share_mwh, own, mwh, count in sorted(first_lines.values_list(*columns)):
            for number, parts in schedule.ahead(customer, own, count):
                if number == now:
                    who = members.billed_to(customer, self.period), customer, members.then.get(customer, then)
                    charges.append(Charge(*who, parts, weights, share_mwh, own, mwh, number, count))
                else:
                    period = self.later[number - now]
                    self.plan.ahead[members.billed_to(customer, period)][period] += sum(parts)
        recovery.issued = now
        self._add(Billed(recovery.key, CONTINUES, recovery, [], charges))

    def amend(self, recovery: Recovery, status: str, amendments: Iterable[Amendment]) -> None:
        """Give each customer a line for what it is credited, and one for what it owes more."""
        billed = Billed(recovery.key, status, recovery, [])
        awards, members = Schedule(recovery).awards, Members(recovery, self.memberships)
        changes: dict[str, list[int]] = defaultdict(lambda: [0] * len(awards))
        new_weights = {}
        for amendment in amendments:
            billed.amendments.append(amendment.pk)
            new_weights[amendment.award_id] = amendment.weights
            for customer, centavos in amendment.credits.items():
                changes[customer][awards.index(amendment.award_id)] -= centavos
        first_lines = recovery.lines.first_instalments().values_list("customer", "member_then", "share_mwh")
        known = {customer: (then, mwh) for customer, then, mwh in first_lines}
        for customer, parts in sorted(changes.items()):
            then, mwh = known.get(customer) or (self.memberships.member(customer, recovery.first_day), "")
            who = members.billed_to(customer, self.period), customer, members.then.get(customer, then)
            weights = None
            if status == SHARED_AGAIN:
                weights, mwh = [new_weights.get(pk, {}).get(customer, 0) for pk in awards], ""
            for side in ([max(part, 0) for part in parts], [min(part, 0) for part in parts]):
                if any(side):
                    billed.charges.append(Charge(*who, side, weights, mwh))
        self._add(billed)


def plan(period: str, as_is: bool = False) -> Plan:
    """Work out what issuing the period would bill: nothing, if it or a later one has been issued."""
    period_days(period)
    backlog, found = Backlog.read(), Plan(period)
    if period <= backlog.last_issued or not backlog.first_open:
        return found
    with consumption.reading() as market:
        if earlier := backlog.next_to_bill(shift_period(period, -1), market):
            raise OutOfOrder(period, earlier)
        turns = backlog.turns(period, market, as_is)
        planner = _Planner(found, market.memberships, market.totals(period))
        if not market.missing_days(period):
            for customer, mwh in planner.totals.items():
                member = market.memberships.member(customer, dates.last_day(period))
                found.mwh[member] = found.mwh.get(member, 0) + mwh
        found.imports = sorted(market.reader.imports)
    for turn in turns:
        if not turn.why_not:
            planner.start(turn, market.measures)
        elif turn.awards[0].approved_in <= period:
            found.waiting.append(_row(turn.key, WAITS, turn.centavos, turn.why_not))
            found.can_pass |= turn.can_pass
    for recovery in backlog.running:
        if why := backlog.held.get(recovery.pk):
            left = sum(sum(portion.ahead.values()) for portion in recovery.portions.all())
            found.waiting.append(_row(recovery.key, WAITS, left, why))
        else:
            planner.go_on(recovery)
    due = amendments_due().filter(credit_from__lte=period).order_by("award__portion__recovery", "pk")
    due = due.select_related("award__portion__recovery__participant").defer("award__regions")
    for status, own in ((CREDITS, due.exclude(adjustment=None)), (SHARED_AGAIN, due.filter(adjustment=None))):
        for recovery, amendments in groupby(own.iterator(20), lambda one: one.award.portion.recovery):
            planner.amend(recovery, status, amendments)
    found.billed.sort(key=lambda billed: (billed.key, billed.status == STARTS))
    return found


def fingerprint(period: str) -> str:
    """Digest everything that a period's lines depend on."""
    backlog = Backlog.read()
    loaded = Import.objects.current().filter(table__in=["consumption", "memberships"]).order_by("pk")
    return forms.fingerprint(
        period,
        backlog.last_issued,
        [(award.id, award.held) for award in backlog.pending if award.approved_in < period],
        sorted(backlog.held),
        list(amendments_due().order_by("pk").values_list("pk", flat=True)),
        [model.objects.aggregate(Max("pk")) for model in (Amendment, Statement)],
        current.rulebook().changes,
        list(loaded.values_list("pk", flat=True)),
    )


@dataclass(frozen=True)
class Preview:
    """A period as staff see it before they issue it."""

    fingerprint: str
    recoveries: list[RecoveryRow]
    members: list[dict[str, Any]]
    can_pass: bool

    @property
    def amount(self) -> Decimal:
        return sum((member["amount"] for member in self.members), Decimal(0))


def is_slow(period: str, as_is: bool) -> bool:
    """Tell whether the preview has still to be worked out, from enough readings to take some seconds."""
    rows = Import.objects.current().filter(table="consumption").aggregate(rows=Sum("rows", default=0))["rows"]
    return rows > SLOW_ROWS and f"billing-preview:{fingerprint(period)}:{as_is}" not in cache


def preview(period: str, as_is: bool = False) -> Preview:
    """Sum the plan up. It is cached, so that sorting and paging do not read the consumption again."""
    seen = fingerprint(period)
    key = f"billing-preview:{seen}:{as_is}"
    if (kept := cache.get(key)) is None:
        found = plan(period, as_is)
        members = [
            {
                "member": code,
                "lines": count,
                "amount": from_centavos(found.charged[code] + found.credited[code]),
            }
            for code, count in sorted(found.lines.items())
        ]
        kept = found.recoveries(), members, found.can_pass
        cache.set(key, kept, PREVIEW_SECONDS)
    return Preview(seen, *kept)


def preview_lines(period: str, as_is: bool = False) -> Iterator[tuple[Any, ...]]:
    for billed in plan(period, as_is).billed:
        for one in billed.charges:
            impact = instalments.shown_impact(sum(one.shares), Decimal(one.consumption_mwh or 0))
            who = one.customer, one.billed_to, one.member_then
            yield *billed.key, *who, one.instalment, one.instalments, impact, from_centavos(sum(one.parts))
