"""Saving a plant's cost statement for a billing period, its documents, and the sum of its metering."""

import hashlib
import json
from dataclasses import replace
from datetime import date
from decimal import Decimal

from celery import shared_task
from django.core.files.uploadedfile import UploadedFile
from django.db.models import Exists, OuterRef, Q, QuerySet

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import (
    Claim,
    CostStatement,
    State,
    StatementDocument,
    StatementInvoice,
    StatementVersion,
)
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.rules import evidence, findings, statement_checks
from addcom.claims.rules import statement as rules
from addcom.claims.rules.statement import LARGEST, Figures, Fuel, Stock, VariableCosts
from addcom.claims.services import guard, readings
from addcom.claims.services.costs import metering, statement_lookup
from addcom.claims.services.costs.support import has_lapsed
from addcom.core import files, receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.files import Written
from addcom.core.manila import day_of
from addcom.core.numbers import round_half_up
from addcom.core.shapes import from_json, to_json
from addcom.core.words import listed
from addcom.market.models import UnitVersion
from addcom.market.rules.intervals import period_days, period_of

MAX_VERSIONS = 200


def own_units(participant_id: int, period: str) -> dict[str, set[str]]:
    """List the participant's units on any day of the period, each with the technologies known for it."""
    first, last = period_days(period)
    versions = UnitVersion.objects.filter(
        participant_id=participant_id, first_day__lte=last, last_day__gte=first
    )
    found: dict[str, set[str]] = {}
    for unit, technology in versions.order_by("unit").values_list("unit", "technology"):
        found.setdefault(unit, set()).update([technology] if technology else [])
    return found


def _check_units(participant_id: int, figures: Figures, own: CostStatement | None) -> None:
    registered = own_units(participant_id, figures.period)
    if strangers := [unit for unit in figures.units if unit not in registered]:
        raise Invalid(f"{strangers[0][:64]} is not a unit registered to you in {figures.period}.")
    known = [registered[unit] for unit in figures.units if registered[unit]]
    if known and not set.intersection(*known):
        technologies = listed(sorted(set.union(*known)))
        raise Invalid(
            f"These units are of different technologies ({technologies}). Give each its own statement."
        )
    others = CostStatement.objects.filter(participant_id=participant_id, period=figures.period)
    for other in others.exclude(pk=own.pk) if own else others:
        if taken := sorted(set(other.units) & set(figures.units)):
            raise Refusal(
                f"{taken[0]} is already in cost statement {other} (id {other.pk}) for {figures.period}."
            )


def _check_change(found: CostStatement, figures: Figures) -> None:
    """Keep a unit in a statement that staff have cut, or that a submitted claim of it uses."""
    leaving = set(found.units) - set(figures.units) if figures.period == found.period else set(found.units)
    if not leaving:
        return
    what = (
        f"{listed(sorted(leaving))} cannot leave {found}"
        if figures.period == found.period
        else f"{found} cannot change its period"
    )
    if found.cuts.filter(lifted_at=None).exists():
        raise Refusal(f"{what} while staff's cuts to it are in force.")
    if (
        using := statement_lookup.claims_of(found, leaving)
        .filter(statement_versions__statement=found)
        .first()
    ):
        raise Refusal(f"{what}, because {using} was submitted with it.")


def _check_pointers(found: CostStatement | None, figures: Figures) -> None:
    there = set(found.documents.values_list("pk", flat=True)) if found else set()
    for line in rules.lines(figures):
        if line.invoice and line.invoice.document not in (None, *there):
            raise Invalid(f"{line.label}: document {line.invoice.document} is not one of this statement's.")


def _lock(user: User, statement_id: int) -> CostStatement:
    found = CostStatement.objects.get(pk=statement_id)
    if found.participant_id != user.organisation_id:
        raise Forbidden("This is another participant's cost statement.")
    return found


def _note_in_claims(user: User, claims: QuerySet[Claim], text: str) -> None:
    audit.append([audit.draft(user, claim, "statement", text) for claim in claims])


def save(
    user: User, figures: Figures, statement_id: int | None = None, version: int | None = None
) -> CostStatement:
    """Make a statement, or a new version of one. `version` is the number of the one that was edited."""
    require(user, Role.PARTICIPANT)
    assert user.organisation_id is not None
    now, figures = receipts.received_at(), replace(figures, units=sorted(figures.units))
    statement_checks.check(figures)
    if figures.period > period_of(day_of(now)):
        raise Invalid(f"The billing period {figures.period} has not begun.")
    if not figures.energy_mwh and not metering.loaded_energy(figures.units, figures.period):
        raise Invalid("Enter the energy that the units generated in the period. It must be above 0 MWh.")
    figures = from_json(Figures, to_json(Figures, figures))  # The schema drops padding.
    content = to_json(Figures, figures)
    with writing():
        found = _lock(user, statement_id) if statement_id else None
        _check_units(user.organisation_id, figures, found)
        _check_pointers(found, figures)
        left = list(statement_lookup.claims_of(found).values_list("pk", flat=True)) if found else []
        if found:
            last = found.versions.latest("number")
            if last.figures == figures:
                return found
            if version is not None and version != last.number:
                raise Refusal(f"{found} was saved by {last.saved_by} since you opened it. Look at it again.")
            if last.number >= MAX_VERSIONS:
                raise Refusal(f"A cost statement can have at most {MAX_VERSIONS} versions.")
            _check_change(found, figures)
        else:
            found = CostStatement(participant_id=user.organisation_id)
        found.period, found.units, found.name = figures.period, figures.units, figures.name
        found.save()
        saved = found.versions.create(
            number=found.versions.count() + 1,
            saved_at=now,
            saved_by=user.username,
            units=figures.units,
            content=content,
        )
        StatementInvoice.objects.bulk_create(
            StatementInvoice(version=saved, amount=amount) for amount in invoice_amounts(figures)
        )
        add_up_metering.delay_on_commit(statement_id=found.pk)
        text = f"Saved cost statement {saved}, for {found.plant}."
        audit.record(user, found, "save", text, data={"version": saved.pk, "digest": digest(saved)})
        served = Q(pk__in=left) | Q(pk__in=statement_lookup.claims_of(found).values("pk"))
        following = Claim.objects.filter(served, state=State.FILED)
        _note_in_claims(user, following, text)
        guard.mark_stale(following)
    return found


def invoice_amounts(figures: Figures) -> set[Decimal]:
    """Collect each invoice's amount, in its own currency and in pesos."""
    invoices = [line.invoice for line in rules.lines(figures) if line.invoice]
    return {amount for invoice in invoices for amount in (invoice.amount, invoice.pesos)}


def digest(version: StatementVersion) -> str:
    return hashlib.sha256(json.dumps(version.content, sort_keys=True).encode()).hexdigest()


def add_documents(
    user: User, statement_id: int, sent: list[tuple[str, UploadedFile]]
) -> list[StatementDocument]:
    """Keep all of these (kind, file) pairs, or none. The same file sent again is kept once."""
    require(user, Role.PARTICIPANT)
    for kind, _ in sent:
        evidence.check_kind(kind)
    accepted = [(kind, *uploads.accept(file, "documents")) for kind, file in sent]
    return keep_documents(user, statement_id, accepted)


@writing()
def keep_documents(
    user: User, statement_id: int, accepted: list[tuple[str, str, Written]]
) -> list[StatementDocument]:
    """Attach files that are already in storage: (kind, name, file). A lapsed report can be attached anew."""
    found = _lock(user, statement_id)
    there = {
        (own.kind, own.file.sha256): own
        for own in found.documents.filter(removed_at=None).select_related("file")
        if not has_lapsed(own, found.latest)
    }
    stored, added = files.record_all(written for _, _, written in accepted), []
    for kind, name, written in accepted:
        if (kind, written.sha256) not in there:
            there[kind, written.sha256] = document = found.documents.create(
                version=found.latest,
                kind=kind,
                name=name,
                file=stored[written.path],
                received_at=receipts.received_at(),
            )
            data = {"statement_document": document.pk, "sha256": written.sha256}
            audit.record(user, found, "document", f"Added {name} as “{document.kind_name}”.", data=data)
            added.append(name)
    readings.request((stored[written.path], name) for _, name, written in accepted)
    if added:
        if found.documents.count() > evidence.MAX_DOCUMENTS:
            raise Refusal(f"A cost statement can have at most {evidence.MAX_DOCUMENTS} documents.")
        text = f"Added {listed(added, at_most=5)} to cost statement {found}."
        _note_in_claims(user, statement_lookup.claims_of(found).filter(state__in=UNDECIDED), text)
    return [there[kind, written.sha256] for kind, _, written in accepted]


@writing()
def remove_document(user: User, document: StatementDocument) -> None:
    """Remove a document. It stays on record, and counts for the claims that were submitted with it."""
    require(user, Role.PARTICIPANT)
    found = _lock(user, document.statement_id)
    if not found.documents.filter(pk=document.pk, removed_at=None).update(removed_at=receipts.received_at()):
        raise Refusal(f"{document.name} has been removed already.")
    text = f"Removed {document.name} from cost statement {found}. It is kept on record."
    audit.record(user, found, "remove", text)
    _note_in_claims(user, statement_lookup.claims_of(found).filter(state=State.FILED), text)


def earlier_statements(participant_id: int, period: str) -> list[CostStatement]:
    """Find each plant's latest statement before this period."""
    seen: set[str] = set()
    found = []
    for own in CostStatement.objects.filter(participant_id=participant_id, period__lt=period).order_by(
        "-period", "pk"
    ):
        if not seen.intersection(own.units):
            found.append(own)
        seen.update(own.units)
    return found


def carried_forward(last: CostStatement, period: str) -> Figures:
    """Start the next statement with the same name, units, fuels and O&M rate, and the closing stock."""
    figures = last.latest.figures
    stocks = findings.closing_stocks(figures, statement_lookup.allowed_amounts(last.latest))
    fuels = [Fuel(own.name, own.measure, Stock(own.quantity, own.value), [], Decimal(0)) for own in stocks]
    vom = VariableCosts(figures.vom.rate)
    return Figures(period, figures.units, Decimal(0), fuels, vom, [], figures.name)


@shared_task(name="statement_energy", title="Add up a cost statement's metering", bulk=True)
def add_up_metering(statement_id: int) -> None:
    found = CostStatement.objects.get(pk=statement_id)
    loaded = round_half_up(min(metering.loaded_energy(found.units, found.period), LARGEST), 6)
    if loaded != found.loaded_mwh:
        with writing():
            CostStatement.objects.filter(pk=statement_id).update(loaded_mwh=loaded)


def note_new_metering(first: date, last: date) -> None:
    """Follow new metering. A statement's energy is that of its whole period, so it reaches other days too."""
    touched = CostStatement.objects.filter(period__gte=period_of(first), period__lte=period_of(last))
    for statement_id in touched.values_list("pk", flat=True):
        add_up_metering.delay_on_commit(statement_id=statement_id)
    served = touched.filter(participant=OuterRef("participant"), period=OuterRef("period"))
    guard.mark_stale(Claim.objects.filter(Exists(served)))
