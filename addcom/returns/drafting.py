"""Working out a month's return: its roll-forward, its agreement with the books, and the rest."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from decimal import Decimal
from fractions import Fraction
from statistics import median_high

from addcom.billing.models import Run
from addcom.billing.services import consumption, journal
from addcom.breaches.models import Breach
from addcom.claims.models import Claim, State
from addcom.claims.models.findings import Acceptance
from addcom.core.db import snapshot
from addcom.core.manila import day_of, end_of, long_date, start_of
from addcom.core.numbers import from_centavos, peso, round_half_up, to_centavos
from addcom.core.words import counted, listed
from addcom.market.rules.intervals import period_days
from addcom.returns import positions
from addcom.returns.models import Cell, Contents, MonthlyReturn, Position, Table
from addcom.returns.positions import BOOKS, MEASURES, total

ROLLED = ["Brought forward", "This month", "Carried forward"]
BALANCES = {  # What each adds, and what it takes away.
    "Not yet decided": (["filed", "amended"], ["cut", "refused", "approved"]),
    "Approved, not yet billed": (["approved"], ["billed"]),
    "Billed, not yet collected": (["billed"], ["collected", "withheld"]),
    "Collected, not yet paid out": (["collected"], ["paid_out"]),
}
MONTHS_SHOWN = 12


def _pesos(*centavos: int) -> list[Cell]:
    return [Cell(str(from_centavos(amount)), "peso") for amount in centavos]


def _number(value: int | Decimal) -> Cell:
    return Cell(f"{value:f}" if isinstance(value, Decimal) else str(value), "number")


def _rolled(opening: int, closing: int) -> list[Cell]:
    return _pesos(opening, closing - opening, closing)


class Draft:
    """The month is a billing period. It starts from the totals that the return before it froze."""

    def __init__(self, period: str) -> None:
        self.period, (first, self.last_day) = period, period_days(period)
        self.since, self.until = start_of(first), end_of(self.last_day)
        self.earlier = list(MonthlyReturn.objects.filter(period__lt=period))
        self.opening_today = list(positions.at(self.since))
        self.opening = self.earlier[-1].contents.closing if self.earlier else self.opening_today
        self.closing = list(positions.at(self.until))
        self.before, self.after = total(self.opening), total(self.closing)
        self.disagreements: list[str] = []

    def moved(self, measure: str) -> int:
        return self.after[measure] - self.before[measure]

    def within(self, field: str) -> dict[str, object]:
        return {f"{field}__gte": self.since, f"{field}__lt": self.until}

    def grouped(self, key: Callable[[Position], Hashable]) -> dict[Hashable, list[Counter[str]]]:
        """Sum the opening and the closing totals of each group."""
        groups: dict[Hashable, list[Counter[str]]] = defaultdict(lambda: [Counter(), Counter()])
        for side, found in enumerate((self.opening, self.closing)):
            for position in found:
                groups[key(position)][side].update(position.totals)
        return dict(sorted(groups.items(), key=lambda group: group[0]))  # type: ignore[arg-type,return-value]

    def whole_market(self) -> Table:
        received = Claim.objects.filter(**self.within("received_at"))
        unvalued = Claim.objects.filter(received_at__lt=self.until, state=State.FILED, claimed_amount=None)
        note = f"{counted(received.count(), 'claim')} came in this month."
        if waiting := unvalued.count():
            note += f" Still without costs or data, and so in no amount here: {counted(waiting, 'claim')}."
        rows = [
            [Cell(label), *_rolled(self.before[name], self.after[name])] for name, label in MEASURES.items()
        ]
        return Table("The whole market", note, ["What", *ROLLED], rows, charted=2)

    def balances(self) -> Table:
        rows = []
        for label, (added, taken) in BALANCES.items():
            opening, closing = (
                sum(totals[name] for name in added) - sum(totals[name] for name in taken)
                for totals in (self.before, self.after)
            )
            rows.append([Cell(label), *_rolled(opening, closing)])
        note = "A balance below 0 is owed back, after a claim was lowered or a payment reversed."
        return Table("What is outstanding", note, ["What", *ROLLED], rows)

    def by_condition_and_region(self) -> Table:
        groups = self.grouped(lambda one: f"{one.condition}, {one.region.title()}")
        rows = [
            [Cell(str(group)), Cell(label), *_rolled(before[name], after[name])]
            for group, (before, after) in groups.items()
            for name, label in MEASURES.items()
            if before[name] or after[name]
        ]
        note = "A claim in several regions is split by what was approved in each."
        return Table("By condition and region", note, ["Condition and region", "What", *ROLLED], rows)

    def _compared(self, label: str, ours: int, theirs: int) -> list[Cell]:
        if ours != theirs:
            amounts = f"{peso(from_centavos(ours))} here, against {peso(from_centavos(theirs))}"
            self.disagreements.append(f"{label}: {amounts}.")
        return [Cell(label), *_pesos(ours, theirs), Cell("Agrees" if ours == theirs else "Differs")]

    def agreement(self) -> Table:
        """Set the month against the journal, and what it brought forward against today's books."""
        billed = paid_out = received = 0
        for posting in journal.between(self.since, self.until):
            credit = to_centavos((posting.credit or Decimal(0)) - (posting.debit or Decimal(0)))
            is_billing = posting.entry.startswith(("BILLED-", "CREDITED-", "ST-", "CN-"))
            if is_billing and posting.account == journal.CLAIMANTS:
                billed += credit
            elif not is_billing and posting.account == journal.MEMBERS:
                received += credit
            elif not is_billing and posting.account == journal.CLAIMANTS:
                paid_out -= credit
            elif posting.entry.startswith("RA-") and posting.account == journal.TAX:
                paid_out -= credit  # An advice passes the tax on too, but not as cash.
        rows = [
            self._compared("Billed, against the journal", self.moved("billed"), billed),
            self._compared("Paid out, against the journal", self.moved("paid_out"), paid_out),
        ]
        today = total(self.opening_today)
        for name in ("approved", *BOOKS) if self.earlier else ():
            label = f"{MEASURES[name]} to the end of {self.earlier[-1].period}, against today's books"
            rows.append(self._compared(label, self.before[name], today[name]))
        applied = self.moved("collected") + self.moved("withheld")
        note = (
            f"The journal has {peso(from_centavos(received))} from members, with tax and less refunds. "
            f"{peso(from_centavos(applied))} reached claims. The difference, "
            f"{peso(from_centavos(received - applied))}, is the change in the credit that members hold."
        )
        return Table("Agreement with the books", note, ["What", "This return", "The books", "Result"], rows)

    def claims(self) -> Table:
        shown = ("filed", "cut", "refused", "approved", "billed", "collected", "paid_out")
        moved = {pk: pair for pk, pair in self.grouped(lambda one: one.claim).items() if pair[0] != pair[1]}
        claims = (
            Claim.objects.filter(pk__in=[pk for pk in moved if isinstance(pk, int)])
            .select_related("participant")
            .order_by("pk")
        )
        rows = [
            [
                Cell(claim.reference, url=claim.get_absolute_url()),
                Cell(f"{claim.participant}, {claim.condition}"),
                Cell(listed(claim.approvers) if moved[claim.pk][1]["approved"] else ""),
                *_pesos(*(moved[claim.pk][1][name] - moved[claim.pk][0][name] for name in shown)),
            ]
            for claim in claims
        ]
        header = ["Claim", "Claimant", "Approved by", "Filed", "Cut", "Refused"]
        header += [MEASURES[name] for name in shown[3:]]
        return Table("Claims that moved", "Each amount is this month's alone.", header, rows)

    def decision_times(self) -> Table:
        days: dict[str, list[int]] = defaultdict(list)
        decided = Claim.objects.filter(**self.within("decided_at")).exclude(submitted_at=None)
        late: Counter[str] = Counter()
        missed = set(Breach.objects.filter(step="Decision").values_list("url", flat=True))
        for claim in decided.exclude(
            state__in=[State.WITHDRAWN, State.LAPSED, State.WAIVED, State.NOT_CONFIRMED]
        ):
            assert claim.decided_at and claim.submitted_at
            days[claim.condition].append((day_of(claim.decided_at) - day_of(claim.submitted_at)).days)
            late[claim.condition] += claim.get_absolute_url() in missed
        rows = [
            [Cell(condition), *map(_number, (len(own), late[condition], median_high(own), max(own)))]
            for condition, own in sorted(days.items())
        ]
        header = ["Condition", "Claims", "Deadline missed", "Median days", "Longest"]
        return Table("Time taken to decide", "Calendar days from submission.", header, rows, charted=3)

    def breaches(self) -> list[Breach]:
        """List those that no earlier return has, so that one recorded late is not lost."""
        reported = [pk for earlier in self.earlier for pk in earlier.stored["breaches"]]
        start = period_days(self.earlier[0].period if self.earlier else self.period)[0]
        found = (
            Breach.objects.in_register().filter(due__range=(start, self.last_day)).exclude(pk__in=reported)
        )
        return list(found.order_by("due", "pk"))

    def findings(self) -> Table:
        accepted = Acceptance.objects.filter(**self.within("accepted_at")).select_related("claim")
        rows = [
            [
                Cell(one.claim.reference, url=one.claim.get_absolute_url()),
                *map(Cell, (one.text, one.accepted_by, one.reason)),
            ]
            for one in accepted
        ]
        return Table("Findings accepted", "", ["Claim", "Finding", "Accepted by", "Reason"], rows)


def _breach_table(breaches: list[Breach]) -> Table:
    rows = [
        [
            Cell(long_date(one.due)),
            Cell(one.get_party_display()),
            Cell(one.summary, url=one.url),
            Cell(one.status),
        ]
        for one in breaches
    ]
    return Table("Breaches", "", ["Was due", "Whose", "What happened", "Status"], rows)


def _cost_rows(runs: list[Run]) -> Iterator[list[Cell]]:
    for run in runs:
        with consumption.reading() as loaded:
            mwh = sum(loaded.totals(run.period).values(), Decimal(0))
        rate = round_half_up(Fraction(run.amount) / Fraction(mwh) / 1000, 6) if mwh else None
        energy = (
            [_number(round_half_up(mwh, 3)), _number(rate)] if rate is not None else [Cell("Not known")] * 2
        )
        yield [Cell(run.period, url=run.get_absolute_url()), *_pesos(to_centavos(run.amount)), *energy]


def contents_of(period: str) -> Contents:
    """Work out the return of a period, from the books as they stand."""
    with snapshot():
        draft = Draft(period)
        breaches = draft.breaches()
        runs = list(Run.objects.filter(**draft.within("issued_at")).order_by("pk"))
        money = [draft.whole_market(), draft.balances(), draft.by_condition_and_region(), draft.agreement()]
        handling = [draft.claims(), draft.decision_times(), draft.findings(), _breach_table(breaches)]
    costs = list(_cost_rows(runs))
    header = ["Statements of", "Billed", "Consumed (MWh)", "₱/kWh"]
    note = "What was issued this month, over all that customers consumed in the period billed."
    month = [
        Cell(period),
        *_pesos(draft.moved("approved"), draft.moved("billed")),
        costs[-1][-1] if costs else Cell(""),
    ]
    history = [*(draft.earlier[-1].contents.history if draft.earlier else []), month][-MONTHS_SHOWN:]
    trend = Table("Month by month", "", ["Return", "Approved", "Billed", "₱/kWh"], history, charted=3)
    tables = [*money, Table("Cost to customers", note, header, costs), trend, *handling]
    return Contents(tables, draft.closing, [one.pk for one in breaches], history, draft.disagreements)
