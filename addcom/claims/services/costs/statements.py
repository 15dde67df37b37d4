"""Saving a plant's cost statement for a billing period, and its documents."""

import hashlib
import json
from dataclasses import replace
from decimal import Decimal

from django.core.files.uploadedfile import UploadedFile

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
from addcom.claims.models.stored import to_json
from addcom.claims.rules import statement as rules
from addcom.claims.rules import statement_checks
from addcom.claims.rules.statement import Figures, Fuel, Stock, VariableCosts
from addcom.claims.services.calculation import figures as claim_figures
from addcom.claims.services.calculation import metering
from addcom.claims.services.costs import serving, statement_energy
from addcom.claims.services.filing import documents
from addcom.claims.services.workflow import guard
from addcom.core import jobs, receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.files import Written
from addcom.core.manila import day_of
from addcom.core.models import StoredFile
from addcom.core.numbers import round_half_up
from addcom.core.words import listed
from addcom.market.models import UnitVersion
from addcom.market.rules.intervals import period_days, period_of

MAX_VERSIONS = 200


def own_units(participant_id: int, period: str) -> dict[str, set[str]]:
    """The participant's units on any day of the period, each with the technologies known for it."""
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
    """A unit cannot leave a statement that staff have cut, or that a submitted claim of it uses."""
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
    if using := serving.claims_of(found, leaving).filter(statement_versions__statement=found).first():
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


def _follow(claims: list[Claim], user: User, text: str, *, costs_changed: bool) -> None:
    """Bring the claims' documents, and the costs of those not yet submitted, into line."""
    for seen in claims:
        if not (seen.undecided or seen.state in (State.LAPSED, State.DISPUTED)):
            continue
        affected = seen.state == State.FILED or not costs_changed
        with guard.lock_claim(seen.pk, None, quiet=not affected) as claim:
            serving.link_documents(claim)
            if costs_changed and claim.state == State.FILED:
                claim_figures.mark_costs_changed(claim)
            if affected:
                audit.record(user, claim, "statement", text)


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
    content = to_json(Figures, figures)
    with writing():
        found = _lock(user, statement_id) if statement_id else None
        _check_units(user.organisation_id, figures, found)
        _check_pointers(found, figures)
        claims = {}
        if found:
            last = found.versions.latest("number")
            if last.figures == figures:
                return found
            if version is not None and version != last.number:
                raise Refusal(f"{found} was saved by {last.saved_by} since you opened it. Look at it again.")
            if last.number >= MAX_VERSIONS:
                raise Refusal(f"A cost statement can have at most {MAX_VERSIONS} versions.")
            _check_change(found, figures)
            claims = {claim.pk: claim for claim in serving.claims_of(found)}
        else:
            found = CostStatement(participant_id=user.organisation_id)
        found.period, found.units = figures.period, figures.units
        found.save()
        saved = found.versions.create(
            number=found.versions.count() + 1,
            saved_at=now,
            saved_by=user.username,
            units=figures.units,
            content=content,
        )
        StatementInvoice.objects.bulk_create(
            StatementInvoice(version=saved, identity=line.invoice.identity, amount=line.amount)
            for line in rules.lines(figures)
            if line.invoice
        )
        jobs.queue(statement_energy.add_up_metering, statement_id=found.pk)
        text = f"Saved cost statement {saved}, for {found.plant}."
        audit.record(user, found, "save", text, data={"version": saved.pk, "digest": digest(saved)})
        claims |= {claim.pk: claim for claim in serving.claims_of(found)}
        _follow(list(claims.values()), user, text, costs_changed=True)
    return found


def digest(version: StatementVersion) -> str:
    return hashlib.sha256(json.dumps(version.content, sort_keys=True).encode()).hexdigest()


def add_documents(
    user: User, statement_id: int, sent: list[tuple[str, UploadedFile]]
) -> list[StatementDocument]:
    """Keep all of these (kind, file) pairs, or none. The same file sent again is kept once."""
    require(user, Role.PARTICIPANT)
    for kind, _ in sent:
        documents.check_kind(kind)
    accepted = [(kind, *uploads.accept(file, "documents")) for kind, file in sent]
    return keep_documents(user, statement_id, accepted)


def keep_documents(
    user: User, statement_id: int, accepted: list[tuple[str, str, Written]]
) -> list[StatementDocument]:
    """Attach files that are already in storage: (kind, name, file)."""
    kept, added, now = [], [], receipts.received_at()
    with writing():
        found = _lock(user, statement_id)
        for kind, name, written in accepted:
            document = found.documents.filter(kind=kind, file__sha256=written.sha256, removed_at=None).first()
            if document is None:
                if found.documents.count() >= documents.MAX_DOCUMENTS:
                    raise Refusal(f"A cost statement can have at most {documents.MAX_DOCUMENTS} documents.")
                stored = StoredFile.objects.filter(path=written.path).first() or written.record()
                document = found.documents.create(kind=kind, name=name, file=stored, received_at=now)
                data = {"statement_document": document.pk, "sha256": written.sha256}
                audit.record(user, found, "document", f"Added {name} as “{document.kind_name}”.", data=data)
                added.append(name)
            kept.append(document)
        if added:
            text = f"Added {listed(added, at_most=5)} to cost statement {found}."
            _follow(list(serving.claims_of(found)), user, text, costs_changed=False)
    return kept


@writing()
def remove_document(user: User, document: StatementDocument) -> None:
    """It is kept on record, and goes on counting for the claims that were submitted with it."""
    require(user, Role.PARTICIPANT)
    found = _lock(user, document.statement_id)
    if not found.documents.filter(pk=document.pk, removed_at=None).update(removed_at=receipts.received_at()):
        raise Refusal(f"{document.name} has been removed already.")
    text = f"Removed {document.name} from cost statement {found}. It is kept on record."
    audit.record(user, found, "remove", text)
    _follow(list(serving.claims_of(found).filter(state=State.FILED)), user, text, costs_changed=False)


def earlier_statements(participant_id: int, period: str) -> list[CostStatement]:
    """For each plant, its latest statement before this period."""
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
    """A start for the next statement: the same units, fuels and O&M rate, and the closing stock."""
    figures = last.latest.figures
    fuels = [
        Fuel(
            own.fuel.name,
            own.fuel.measure,
            Stock(own.fuel.closing_quantity, round_half_up(own.closing_value, 2)),
            [],
            Decimal(0),
        )
        for own in rules.rate_of(figures, Decimal(0)).fuels
    ]
    return Figures(period, figures.units, Decimal(0), fuels, VariableCosts(figures.vom.rate), [])
