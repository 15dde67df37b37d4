"""Saving a plant's cost statement for a billing period, and its documents."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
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
from addcom.claims.services import guard
from addcom.claims.services.calculation import figures as claim_figures
from addcom.claims.services.costs import document_links, metering, serving, statement_energy
from addcom.claims.services.filing import documents
from addcom.core import files, jobs, receipts, uploads
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.files import Written
from addcom.core.manila import day_of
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


def _lock_all(user: User, statement_ids: Collection[int]) -> dict[int, CostStatement]:
    found = CostStatement.objects.in_bulk(list(statement_ids))
    if len(found) < len(statement_ids):
        raise CostStatement.DoesNotExist
    if any(own.participant_id != user.organisation_id for own in found.values()):
        raise Forbidden("This is another participant's cost statement.")
    return found


def _lock(user: User, statement_id: int) -> CostStatement:
    return _lock_all(user, [statement_id])[statement_id]


def _served(found: list[CostStatement]) -> dict[int, list[Claim]]:
    """The claims that follow each of one participant's statements, by its id."""
    claims = Claim.objects.filter(
        participant_id__in={own.participant_id for own in found},
        period__in={own.period for own in found},
        state__in=document_links.TAKING_DOCUMENTS,
    )
    by_id = claims.only("participant", "period", "state").in_bulk()
    of_unit = defaultdict(set)
    for claim_id, unit in claims.order_by().values_list("pk", "spans__unit").distinct():
        of_unit[by_id[claim_id].period, unit].add(claim_id)
    return {
        own.pk: [by_id[pk] for pk in sorted({pk for unit in own.units for pk in of_unit[own.period, unit]})]
        for own in found
    }


def _follow(told: list[tuple[Claim, str]], user: User, *, costs_changed: bool) -> None:
    """Bring the claims' documents, and the costs of those not yet submitted, into line.

    Each comes with a text for its history, once for each statement that has changed.
    """
    document_links.update_soon(list(dict.fromkeys(claim for claim, _ in told)))
    if costs_changed:
        told = [(claim, text) for claim, text in told if claim.state == State.FILED]
    claim_ids = {claim.pk for claim, _ in told}
    guard.count_change(claim_ids)
    audit.append([audit.draft(user, claim, "statement", text) for claim, text in told])
    if costs_changed:
        claim_figures.mark_all_costs_changed(Claim.objects.filter(pk__in=claim_ids))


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
    guard.warm_up()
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
            claims = {claim.pk: claim for claim in _served([found])[found.pk]}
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
        claims |= {claim.pk: claim for claim in _served([found])[found.pk]}
        _follow([(claim, text) for claim in claims.values()], user, costs_changed=True)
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
    return keep_documents_of_each(user, {statement_id: accepted})


def _tell_of_documents(user: User, added: list[StatementDocument]) -> None:
    history, names = [], defaultdict(list)
    for document in added:
        text = f"Added {document.name} as “{document.kind_name}”."
        data = {"statement_document": document.pk, "sha256": document.file.sha256}
        history.append(audit.draft(user, document.statement, "document", text, data=data))
        names[document.statement].append(document.name)
    audit.append(history)
    served, told = _served(list(names)), []
    for found, own in names.items():
        text = f"Added {listed(own, at_most=5)} to cost statement {found}."
        told += [(claim, text) for claim in served[found.pk]]
    _follow(told, user, costs_changed=False)


@writing()
def keep_documents_of_each(
    user: User, accepted: Mapping[int, list[tuple[str, str, Written]]]
) -> list[StatementDocument]:
    """`keep_documents`, by the ids of several statements."""
    found, now = _lock_all(user, accepted), receipts.received_at()
    earlier = list(StatementDocument.objects.filter(statement__in=found).select_related("file"))
    there = {(own.statement_id, own.kind, own.file.sha256): own for own in earlier if not own.removed_at}
    sent = [
        ((statement_id, kind, written.sha256), name, written)
        for statement_id, own in accepted.items()
        for kind, name, written in own
    ]
    new: dict[tuple[int, str, str], tuple[str, Written]] = {}
    for key, name, written in sent:
        if key not in there:
            new.setdefault(key, (name, written))
    if new:
        counts = Counter([*(own.statement_id for own in earlier), *(key[0] for key in new)])
        if max(counts.values()) > documents.MAX_DOCUMENTS:
            raise Refusal(f"A cost statement can have at most {documents.MAX_DOCUMENTS} documents.")
        stored = files.record_all(written for _, written in new.values())
        added = StatementDocument.objects.bulk_create(
            StatementDocument(
                statement=found[statement_id],
                kind=kind,
                name=name,
                file=stored[written.path],
                received_at=now,
            )
            for (statement_id, kind, _), (name, written) in new.items()
        )
        there.update(zip(new, added, strict=True))
        _tell_of_documents(user, added)
    return [there[key] for key, _, _ in sent]


@writing()
def remove_document(user: User, document: StatementDocument) -> None:
    """It is kept on record, and goes on counting for the claims that were submitted with it."""
    require(user, Role.PARTICIPANT)
    found = _lock(user, document.statement_id)
    if not found.documents.filter(pk=document.pk, removed_at=None).update(removed_at=receipts.received_at()):
        raise Refusal(f"{document.name} has been removed already.")
    text = f"Removed {document.name} from cost statement {found}. It is kept on record."
    audit.record(user, found, "remove", text)
    filed = [claim for claim in _served([found])[found.pk] if claim.state == State.FILED]
    _follow([(claim, text) for claim in filed], user, costs_changed=False)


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
