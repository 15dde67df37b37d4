"""What is still to bill, and which period is next."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from django.db.models import F, Max, Min, Q, QuerySet

from addcom.billing.models import Amendment, Line, Portion, Recovery, Run
from addcom.billing.rules import dates, instalments, queue, shares
from addcom.billing.rules.queue import Key, Pending, Turn
from addcom.billing.rules.shares import Memberships
from addcom.billing.services import positions
from addcom.billing.services.consumption import Consumption
from addcom.claims.models import Award
from addcom.core.db import snapshot
from addcom.core.manila import day_of
from addcom.core.numbers import to_centavos
from addcom.market.rules.intervals import period_of, shift_period

WAITS = "billing_waits"  # The option that holds why each award waited when the data was last looked at.


def last_issued() -> str:
    """Return the latest period that was issued, or an empty string."""
    return Run.objects.aggregate(last=Max("period"))["last"] or ""


def amendments_due() -> QuerySet[Amendment]:
    """Select the amendments that wait for a statement. New shares also wait while a claim is held."""
    held = Portion.objects.filter(award__claim__held_from_billing=True).values("recovery")
    return Amendment.objects.to_issue().exclude(Q(adjustment=None) & Q(award__portion__recovery__in=held))


@dataclass(frozen=True)
class Backlog:
    last_issued: str
    pending: list[Pending]  # An award of nothing is not among them, so it holds up no queue.
    running: list[Recovery]  # Those with instalments still to bill.
    held: dict[int, str]  # Why each running recovery that waits does so.
    first_credit: str  # The earliest period that can carry an amendment, of any claimant.

    @classmethod
    def read(cls, participant_id: int | None = None) -> "Backlog":
        awards = Award.objects.filter(portion=None, amount__gt=0).order_by("pk")
        running = Recovery.objects.filter(issued__lt=F("instalments")).select_related("participant")
        if participant_id:
            awards = awards.filter(claim__participant_id=participant_id)
            running = running.filter(participant_id=participant_id)
        held = Portion.objects.filter(recovery__in=running, award__claim__held_from_billing=True)
        references = held.exclude(ahead={}).values_list("recovery", "award__claim__reference")
        with snapshot():
            return cls(
                last_issued(),
                list(_pending(awards)),
                list(running.order_by("pk")),
                {pk: queue.HELD.format(reference) for pk, reference in references},
                amendments_due().aggregate(first=Min("credit_from"))["first"] or "",
            )

    @property
    def first_open(self) -> str:
        """Return the earliest period that could have something to bill, or an empty string."""
        after = self.last_issued and shift_period(self.last_issued, 1)
        if self.running:
            return after
        starts = [queue.first_period(award.approved_in) for award in self.pending]
        if self.first_credit:
            starts.append(self.first_credit)
        return max(after, min(starts)) if starts else ""

    def open_periods(self, until: str) -> Iterator[str]:
        period = self.first_open
        while period and period <= until:
            yield period
            period = shift_period(period, 1)

    def turns(self, period: str, market: Consumption, as_is: bool = False) -> list[Turn]:
        """Work out the queues in a period. A recovery whose turn it is waits for its consumption (house)."""
        found, areas = queue.turns(self.pending, period), defaultdict(set)
        for turn in found:
            if not turn.why_not:
                own = [award.area for award in turn.awards]
                areas[turn.key.claim_period].update([*own, shares.union(own)])
        measures = {
            area: one for name, own in areas.items() for area, one in market.measure(name, own).items()
        }

        def checked(turn: Turn) -> Turn:
            own = [measures[award.area] for award in turn.awards]
            gaps = [one.gap for one in own if one.gap][:1]
            doubts = [one.doubt for one in own if one.doubt][:1] + [market.missing_days(period)]
            why = " ".join(gaps if as_is else gaps + doubts).strip()
            return replace(turn, why_not=why, lacks_data=bool(why), can_pass=bool(why and not gaps))

        return [turn if turn.why_not else checked(turn) for turn in found]

    def next_to_bill(self, until: str, market: Consumption) -> str:
        """Return the earliest period, up to `until`, that has something to bill, or an empty string."""
        goes_on = len(self.running) > len(self.held)
        for period in self.open_periods(until):
            has_credits = self.first_credit and self.first_credit <= period
            if goes_on or has_credits or any(not turn.why_not for turn in self.turns(period, market)):
                return period
        return ""


def _pending(awards: QuerySet[Award]) -> Iterator[Pending]:
    """Give each award at what is left of it after any decrease."""
    taken_off = positions.reduced(awards)
    for award in awards.select_related("claim__participant"):
        claim = award.claim
        if centavos := to_centavos(award.amount) - taken_off.get(award.pk, 0):
            yield Pending(
                id=award.pk,
                key=Key(claim.participant.code, claim.category, claim.period),
                centavos=centavos,
                approved_in=period_of(day_of(award.approved_at)),
                rules_day=claim.rules_day,
                claim_id=claim.pk,
                area=shares.area(award.regions),
                held=claim.reference if claim.held_from_billing else "",
            )


class Schedule:
    """The instalments that a recovery has still to bill. Its first lines fix them; a decrease lowers them."""

    def __init__(self, recovery: Recovery) -> None:
        self.recovery = recovery
        self.awards = list(recovery.portions.values_list("award_id", flat=True))
        self._lowered: dict[tuple[str, int], list[int]] = defaultdict(lambda: [0] * len(self.awards))
        decreases = Amendment.objects.filter(award__in=self.awards, lowered__gt=0)
        for award, by_number in decreases.values_list("award_id", "lowered_instalments"):
            for number, by_customer in by_number.items():
                for customer, centavos in by_customer.items():
                    self._lowered[customer, int(number)][self.awards.index(award)] += centavos

    def ahead(self, customer: str, own: Sequence[int], count: int) -> Iterator[tuple[int, list[int]]]:
        """Give the number and the parts of each instalment, unless it has been lowered to nothing."""
        issued = self.recovery.issued
        for number, parts in enumerate(instalments.schedule(own, count)[issued:], start=issued + 1):
            if (customer, number) in self._lowered:
                parts = instalments.less(parts, self._lowered[customer, number])
            if any(parts):
                yield number, parts


class Members:
    """The members that a recovery's lines name: those of the Memberships file, as staff corrected them."""

    def __init__(self, recovery: Recovery, memberships: Memberships) -> None:
        self._memberships = memberships
        self._instead: dict[tuple[str, str], str] = {}  # By customer, and the member that the file names.
        self.then: dict[str, str] = {}  # The corrected members at time of use, by customer.
        corrected = Line.objects.filter(recovery=recovery, statement__corrects__isnull=False)
        for line in corrected.select_related("statement__member").order_by("pk"):
            if line.reverses_id:
                old = line  # The lines that replace it come next.
            elif line.customer == old.customer:
                if line.member_then != old.member_then:
                    self.then[line.customer] = line.member_then
                in_file = memberships.member(line.customer, dates.last_day(line.statement.run_id))
                if old.statement.member.code in (in_file, self._instead.get((line.customer, in_file))):
                    self._instead[line.customer, in_file] = line.statement.member.code

    def billed_to(self, customer: str, period: str) -> str:
        """Name the member on a period's last day (BSM 10.4.6), unless the file still has a corrected slip."""
        in_file = self._memberships.member(customer, dates.last_day(period))
        return self._instead.get((customer, in_file), in_file)
