"""The claim and its intervals."""

from collections import Counter
from collections.abc import Callable
from copy import copy
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from django.db import models
from django.urls import reverse
from django_fsm import FSMField, transition

from addcom.accounts.models import Organisation, Owned, User
from addcom.claims.rules import unit_runs
from addcom.claims.rules.actions import TABLE, Action
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.rules.unit_runs import Intervals
from addcom.core.fields import MoneyField, QuantityField
from addcom.core.manila import day_of, stamp
from addcom.market.rules import intervals
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.conditions import CATEGORY, NAMES
from addcom.market.rules.rulebook import Rulebook

if TYPE_CHECKING:
    from addcom.claims.models.records import Dispute
    from addcom.claims.models.statements import StatementVersion
    from addcom.claims.rules.amount import Breakdown


class State(models.TextChoices):
    DRAFT = "draft"  # Only while the filing is being stored: a saved draft would look like a filed claim.
    FILED = "filed"
    UNDER_REVIEW = "under_review", "Under review"
    APPROVED = "approved"
    BILLING = "billing", "Being billed"
    SETTLED = "settled"
    DISAPPROVED = "disapproved"
    DEEMED_DISAPPROVED = "deemed_disapproved", "Deemed disapproved"
    LAPSED = "lapsed"
    WAIVED = "waived"
    NOT_CONFIRMED = "not_confirmed", "Not confirmed"
    WITHDRAWN = "withdrawn"
    DISPUTED = "disputed"
    DISMISSED = "dismissed"


UNDECIDED = [State.FILED, State.UNDER_REVIEW]
AWARDED = [State.APPROVED, State.BILLING, State.SETTLED]
EXPIRED = [State.DEEMED_DISAPPROVED, State.LAPSED, State.WAIVED]
ADVERSE = [State.DISAPPROVED, State.NOT_CONFIRMED, *EXPIRED]
TONES = {
    **dict.fromkeys([State.FILED, State.DISPUTED], "warn"),
    State.UNDER_REVIEW: "info",
    **dict.fromkeys(AWARDED, "good"),
    **dict.fromkeys([*ADVERSE, State.DISMISSED], "bad"),
}


def _method(action: Action) -> Callable[..., None]:
    def change_state(self: Any) -> None:
        """Only sets the state. `services.guard` makes the checks, and saves."""

    change_state.__name__ = action.name
    custom = {"label": action.label, "by": action.by}
    return transition("state", list(action.sources), action.target, custom=custom)(change_state)


class Transitions:
    """The state machine: a method for each action of the table that changes the state, such as `approve`."""


for _action in TABLE:
    if _action.target:
        setattr(Transitions, _action.name, _method(_action))


class Claim(Transitions, models.Model):
    reference = models.CharField(max_length=16, db_index=True)
    participant = models.ForeignKey(Organisation, models.PROTECT, related_name="claims")
    condition = models.CharField(max_length=3)
    period = models.CharField(max_length=7)
    state = FSMField(max_length=20, choices=State.choices, default=State.DRAFT, protected=True)
    version = models.IntegerField(default=0)
    filing = models.UUIDField(db_index=True)  # Shared by the claims that one filing gave rise to.
    holder = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    rules_day = models.DateField()  # Its first trading day, whose parameters it keeps.
    received_at = models.DateTimeField()
    opened_at = models.DateTimeField()  # Later than the receipt where intervals have moved in.
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # If it came on paper.
    recorded_at = models.DateTimeField(null=True)
    excused_at = models.DateTimeField(null=True)  # When an outage or a standing order makes it count from.
    extended_from = models.DateTimeField(null=True)  # When the operator's delay last made it need something.
    returned_at = models.DateTimeField(null=True)
    submitted_at = models.DateTimeField(null=True)
    decided_at = models.DateTimeField(null=True)
    documents_due = models.DateField()
    decision_due = models.DateField(null=True)
    due = models.DateField(null=True)  # Whichever of the two is running.

    units = models.TextField(blank=True)
    intervals = models.IntegerField(default=0)
    # Empty until it is submitted.
    statement_versions: "models.ManyToManyField[StatementVersion, models.Model]" = models.ManyToManyField(
        "StatementVersion", related_name="claims"
    )
    calculation = models.ForeignKey("Calculation", models.PROTECT, null=True, related_name="+")
    valuation = models.ForeignKey("Valuation", models.PROTECT, null=True, related_name="+")
    inputs_version = models.IntegerField(default=1)  # Goes up whenever its data or its costs change.
    calculated_version = models.IntegerField(default=0)  # The one that it was calculated on.
    compared_version = models.IntegerField(default=0)  # Once decided: the one that it was compared with.
    costs = models.JSONField(null=True)  # The four costs that its intervals carry, in decimal strings.
    lowered = models.JSONField(default=dict)  # What is allowed of those that staff have lowered.
    awaits_upgrade = models.BooleanField(default=False)  # See `workflow/upgrade.py`.
    quantity_mwh = QuantityField(null=True)
    claimed_amount = MoneyField(null=True)  # Before any cut, strike or waiver.
    amount = MoneyField(null=True)
    first_approval = models.JSONField(null=True)  # A `FirstApproval` that waits for the second.
    approvers = models.JSONField(default=list)  # The names of those who approved or awarded it.
    billed_state = models.CharField(max_length=20, blank=True)  # Kept up to date during a dispute.
    awaits_data = models.BooleanField(default=False)  # It is submitted by itself when its data is there.
    whole_days = models.BooleanField(default=True)  # False if an earlier release decided it on part of a day.
    held_from_billing = models.BooleanField(default=False)  # Today's data would lower it.

    objects = Owned.as_manager()

    class Meta:
        indexes = [
            models.Index(fields=["state", "due"]),
            models.Index(fields=["period"]),
            models.Index(fields=["participant", "period", "state"], name="claims_of_a_month"),
            models.Index(fields=["participant", "state", "returned_at"], name="claims_of_a_claimant"),
        ]
        constraints = [
            models.CheckConstraint(condition=models.Q(amount__gte=0), name="claim_not_negative"),
            models.CheckConstraint(
                condition=~models.Q(state__in=AWARDED, amount=None), name="approved_claim_has_amount"
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("claim", args=[self.pk])

    @property
    def category(self) -> str:
        return CATEGORY[self.condition]

    @property
    def condition_name(self) -> str:
        return NAMES[self.condition]

    @property
    def state_name(self) -> str:
        return State(self.state).label

    @property
    def tone(self) -> str:
        return TONES.get(self.state, "")

    @property
    def undecided(self) -> bool:
        return self.state in UNDECIDED

    @property
    def stale(self) -> bool:
        """Whether its figures are waiting for a calculation."""
        return self.undecided and self.calculated_version != self.inputs_version

    @property
    def breakdown(self) -> "Breakdown | None":
        return self.valuation.breakdown if self.valuation and not self.stale else None

    @property
    def returned(self) -> bool:
        """Whether it was sent back, and waits for the claimant to submit it again."""
        return self.state == State.FILED and self.returned_at is not None

    @property
    def timely_at(self) -> datetime:
        """The time that its filing deadlines are held against."""
        return self.excused_at or self.received_at

    @property
    def dispute_record(self) -> "Dispute":
        """Its latest dispute."""
        return self.disputes.latest("pk")

    def intervals_in(self, *statuses: "Span.Status") -> Intervals:
        return self.spans.filter(status__in=statuses).runs_by_unit()

    def mark_stale(self) -> None:
        """Have it calculated again or, once decided, compared. Call this inside `guard.lock_claim`."""
        self.inputs_version += 1
        if self.undecided:
            self.amount = self.quantity_mwh = None

    def running_due(self) -> date | None:
        if self.awaits_data:
            return None
        return {State.FILED: self.documents_due, State.UNDER_REVIEW: self.decision_due}.get(self.state)

    def deadline(self, name: str, book: Rulebook) -> Deadline:
        """The `documents` deadline, or the `decision` deadline of a submitted claim."""
        began = self.received_at if name == "documents" else self.submitted_at
        assert began is not None
        ordinary = book.deadline(parameter_for(name, self.condition), day_of(began), self.rules_day, began)
        if name != "documents" or self.extended_from is None:
            return ordinary
        extended = book.deadline(
            "operator_delay", day_of(self.extended_from), self.rules_day, self.extended_from
        )
        return extended if extended.last_day > ordinary.last_day else ordinary


class SpanQuerySet(models.QuerySet["Span"]):
    def runs_by_unit(self) -> Intervals:
        rows = self.order_by().values_list("unit", "first", "last")
        return unit_runs.collect((unit, (first, last)) for unit, first, last in rows)

    def sizes_by_status(self) -> Counter[str]:
        size = models.Sum(models.F("last") - models.F("first") + 1)
        return Counter(dict(self.order_by().values_list("status").annotate(size=size)))

    def size(self) -> int:
        return self.sizes_by_status().total()

    def unit_days(self) -> set[tuple[str, date]]:
        return set(self.order_by().values_list("unit", "day").distinct())


class Span(models.Model):
    """A run of one unit's intervals in a claim, within one trading day."""

    class Status(models.TextChoices):
        CONFIRMED = "confirmed"
        UNCONFIRMED = "unconfirmed"
        NOT_CONFIRMED = "not_confirmed", "Not confirmed"
        STRUCK = "struck"
        WAIVED = "waived"

    claim = models.ForeignKey(Claim, models.PROTECT, related_name="spans", db_index=False)
    unit = models.CharField(max_length=64)
    day = models.DateField()
    first = models.IntegerField()
    last = models.IntegerField()
    status = models.CharField(max_length=16, choices=Status)
    held = models.BooleanField()  # No other claim may have these intervals.
    reason = models.TextField(blank=True)
    counted_from = models.DateField(null=True)  # Null, like `file_by`, while the event is open.
    file_by = models.DateField(null=True)

    objects = SpanQuerySet.as_manager()

    class Meta:
        ordering = ["unit", "first"]
        indexes = [
            models.Index(fields=["day", "unit"]),
            models.Index(fields=["claim", "day"], name="spans_of_a_claim"),
        ]
        constraints = [
            models.CheckConstraint(condition=models.Q(first__lte=models.F("last")), name="span_in_order")
        ]

    def __str__(self) -> str:
        return f"{self.unit}, {self.when}"

    def piece(self, run: tuple[int, int], status: str) -> "Span":
        """Return an unsaved copy of part of it."""
        found = copy(self)
        found.pk, (found.first, found.last), found.status = None, run, status
        return found

    @property
    def when(self) -> str:
        return intervals.describe(self.first, self.last)

    @property
    def first_end(self) -> str:
        return stamp(intervals.end_time(self.first))

    @property
    def last_end(self) -> str:
        return stamp(intervals.end_time(self.last))

    @property
    def run(self) -> tuple[int, int]:
        return self.first, self.last

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    @property
    def tone(self) -> str:
        return {"confirmed": "good", "unconfirmed": "warn"}.get(self.status, "bad")


CAN_COUNT = [Span.Status.CONFIRMED, Span.Status.UNCONFIRMED]  # They count, or will once a file confirms them.
