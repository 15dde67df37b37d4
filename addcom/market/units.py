"""Editing units, and an owner's proposal of a unit's technology.

An edit is stored as an import of the Units layout, so it has a report and can be withdrawn.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date
from addcom.core.words import checked_text, counted, listed
from addcom.market import ingest, store
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import Import, TechnologyProposal, UnitVersion
from addcom.market.rules.conditions import TECHNOLOGIES

State = TechnologyProposal.State
EVER = UnitVersion.EVER


@dataclass(frozen=True)
class Edit:
    """New values for the columns of the Units layout. An empty one is left as it is."""

    participant: str = ""
    region: str = ""
    technology: str = ""
    capacity_mw: Decimal | None = None
    system: str = ""

    def stated(self) -> dict[str, object]:
        return {name: value for name, value in asdict(self).items() if value not in ("", None)}


@dataclass(frozen=True)
class Change:
    unit: str
    edit: Edit
    since: date | None  # None for all time.


def edit(units: Collection[str], values: Edit, since: date | None, reason: str, by: User) -> Import:
    """The values hold from `since` on, or for all time. Days before `since` stay as they are."""
    require(by, *OPERATORS)
    reason = checked_text(reason, needed="Say where these values come from.")
    units = sorted(set(units))
    versions = UnitVersion.objects.filter(unit__in=units)
    unknown = set(units) - set(versions.values_list("unit", flat=True))
    if unknown or not units:
        raise Invalid(f"There is no unit {listed(sorted(unknown), 'or', at_most=8) or 'chosen'}.")
    if not values.stated():
        raise Invalid("Give at least one new value.")
    if values.participant:
        if not Organisation.objects.filter(code=values.participant).exists():
            raise Invalid(f"No participant has the code {values.participant}.")
        if since is None and versions.exclude(participant=None).exclude(participant__code=values.participant):
            raise Invalid("Give the day from which the new owner has it: its past belongs to the old one.")

    def note(record: Import) -> None:
        what = listed(f"{name.removesuffix('_mw')} {value}" for name, value in values.stated().items())
        when = f"from {long_date(since)}" if since else "for all time"
        text = f"Gave {listed(units, at_most=8)} the {what}, {when}"
        audit.record(by, record, "edit", text, reason=reason, internal=True)

    name = f"{counted(len(units), 'unit')} edited by {by}"
    return _store([Change(unit, values, since) for unit in units], name, by, note)


def _store(changes: Sequence[Change], name: str, by: User, then: Callable[[Import], None]) -> Import:
    """A value holds only until the next dated one, so each later statement is restated too."""
    columns = list(asdict(Edit()))
    stated_on: dict[tuple[str, str], list[date]] = defaultdict(list)
    with store.reading() as reader:
        reader.view("units", keys=[change.unit for change in changes])
        for unit, day, *values in reader.sql(
            f"SELECT unit, from_date, {', '.join(columns)} FROM units"
        ).fetchall():
            for column, value in zip(columns, values, strict=True):
                if value is not None:
                    stated_on[unit, column].append(day)
    rows: dict[tuple[str, date], dict[str, object]] = defaultdict(dict)
    for change in changes:
        since = change.since or EVER
        for column, value in change.edit.stated().items():
            days = stated_on[change.unit, column]
            for day in {since, *(day for day in days if day > since)}:
                rows[change.unit, day][column] = value
            if change.since and not any(day < since for day in days):
                eve = since - timedelta(days=1)  # The earliest value also holds for all time before it.
                rows[change.unit, eve][column] = _value_on(change.unit, column, eve)
    table = [
        [unit, "" if day == EVER else day, *(values.get(column, "") for column in columns)]
        for (unit, day), values in sorted(rows.items())
        if any(value != "" for value in values.values())
    ]
    return ingest.load_rows(name, ["unit", "effective_from", *columns], table, by=by, then=then)


def _value_on(unit: str, column: str, day: date) -> str:
    field = "participant__code" if column == "participant" else column
    return UnitVersion.objects.filter(unit=unit).on(day).values_list(field, flat=True).first() or ""


def owned_today(organisation_id: int | None) -> dict[str, str]:
    """Each unit, with its technology."""
    versions = UnitVersion.objects.on(clock.today()).filter(
        participant__isnull=False, participant=organisation_id
    )
    return dict(versions.order_by("unit").values_list("unit", "technology"))


@writing()
def propose(
    units: Collection[str], technology: str, since: date | None, evidence: str, by: User
) -> list[TechnologyProposal]:
    require(by, Role.PARTICIPANT)
    evidence = checked_text(evidence)
    units, owned = sorted(set(units)), owned_today(by.organisation_id)
    if technology not in TECHNOLOGIES:
        raise Invalid(f"The technology is one of {listed(TECHNOLOGIES, 'or')}.")
    if not units or not owned.keys() >= set(units):
        raise Invalid("Choose among the units that are registered to you today.")
    if all(owned[unit] == technology for unit in units):
        raise Invalid(f"The technology of {listed(units, at_most=8)} is {technology} already.")
    TechnologyProposal.objects.waiting().filter(unit__in=units).update(state=State.REPLACED)
    proposals = TechnologyProposal.objects.bulk_create(
        TechnologyProposal(
            unit=unit,
            technology=technology,
            effective_from=since,
            evidence=evidence,
            participant_id=by.organisation_id,
            proposed_by=by,
        )
        for unit in units
        if owned[unit] != technology
    )
    audit.append(
        [audit.draft(by, one, "propose", f"Proposed {technology} for {one.unit}") for one in proposals]
    )
    notices.notify(
        notices.staff(),
        f"technology-proposed:{proposals[0].pk}",
        f"{by.organisation} proposes the technology of {counted(len(proposals), 'unit')}",
        f"{listed([one.unit for one in proposals], at_most=8)}: {technology}. The price cap entitles a"
        " unit only if its technology qualifies, and claims under it have a short deadline.",
        reverse("unit_proposals"),
    )
    return proposals


def accept(proposals: Sequence[TechnologyProposal], by: User) -> Import:
    require(by, *OPERATORS)
    _check_waiting(proposals)
    for proposal in proposals:
        if proposal.unit not in owned_today(proposal.participant_id):
            raise Refusal(
                f"{proposal.unit} no longer belongs to {proposal.participant}. Decline the proposal."
            )
    changes = [Change(one.unit, Edit(technology=one.technology), one.effective_from) for one in proposals]
    name = f"The technology of {counted(len(proposals), 'unit')}, accepted by {by}"
    return _store(changes, name, by, lambda _: _answer(proposals, State.ACCEPTED, "", by))


@writing()
def decline(proposals: Sequence[TechnologyProposal], reason: str, by: User) -> None:
    require(by, *OPERATORS)
    _answer(proposals, State.DECLINED, checked_text(reason, needed="Tell the owner why you decline."), by)


def _check_waiting(proposals: Sequence[TechnologyProposal]) -> None:
    if not proposals:
        raise Invalid("Tick at least one proposal.")
    if TechnologyProposal.objects.waiting().filter(pk__in=[one.pk for one in proposals]).count() < len(
        proposals
    ):
        raise Refusal("One of these proposals has just been answered or replaced. Look at the list again.")


def _answer(proposals: Sequence[TechnologyProposal], state: State, reason: str, by: User) -> None:
    _check_waiting(proposals)
    TechnologyProposal.objects.filter(pk__in=[one.pk for one in proposals]).update(state=state, reason=reason)
    audit.append(
        [
            audit.draft(by, one, state.value, f"{state.label} {one.technology} for {one.unit}", reason=reason)
            for one in proposals
        ]
    )
    of_owner = defaultdict(list)
    for proposal in proposals:
        of_owner[proposal.participant_id].append(proposal)
    for owner, own in of_owner.items():
        notices.notify(
            notices.users_of(owner),
            f"technology-answered:{own[0].pk}",
            f"The technology that you proposed was {state.value}",
            f"{listed([f'{one.unit}: {one.technology}' for one in own], at_most=8)}. {reason}".strip(),
            reverse("units"),
        )
