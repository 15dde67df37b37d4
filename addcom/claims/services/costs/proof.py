"""Proving the lines of a cost statement: by what its documents show, or by staff's tick."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import StatementDocument, StatementVersion
from addcom.claims.models.proof import Tick
from addcom.claims.rules.statement import Figures, Line, lines
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_time


@dataclass(frozen=True)
class Proof:
    line: Line
    proved: bool | None  # None while a document that may prove it is being read.
    how: str  # How it was proved, or why it is not.
    document: StatementDocument | None = None  # The one that proves it, or that comes nearest.
    tick: Tick | None = None


def _lines_to_prove(figures: Figures) -> list[Line]:
    return [line for line in lines(figures) if line.kind != "opening"]


def _measure(line: Line, figures: Figures) -> str:
    return next((fuel.measure for fuel in figures.fuels if fuel.name == line.fuel), "")


def _digest(line: Line, figures: Figures) -> str:
    """Sum up all that a tick vouches for. Pointing the line to another document changes none of it."""
    parts = [line.key, line.fuel, _measure(line, figures), line.amount]
    if line.invoice:
        parts += [value for name, value in vars(line.invoice).items() if name != "document"]
    exact = [str(Fraction(part) if isinstance(part, Decimal) else part) for part in parts]
    return hashlib.sha256("\n".join(exact).encode()).hexdigest()


def proofs(
    version: StatementVersion,
    documents: Iterable[StatementDocument] | None = None,
    allowed: Mapping[str, Decimal] | None = None,
) -> dict[str, Proof]:
    """Give the proof of each line that needs one, by the line's key."""
    ticks = {tick.figures: tick for tick in Tick.objects.filter(statement=version.statement_id)}
    found = {}
    for line in _lines_to_prove(version.figures):
        if tick := ticks.get(_digest(line, version.figures)):
            how = f"Checked by eye by {tick.ticked_by}, {long_time(tick.ticked_at)}."
            found[line.key] = Proof(line, True, how, tick=tick)
        else:
            found[line.key] = Proof(line, False, "Nobody has checked it against its document.")
    return found


def _line(version: StatementVersion, key: str) -> Line:
    for line in _lines_to_prove(version.figures):
        if line.key == key:
            return line
    raise Invalid(f"Cost statement {version} has no such line to prove.")


@writing()
def tick(user: User, version: StatementVersion, key: str) -> None:
    """Record that a member of staff has checked a line against its document by eye."""
    require(user, Role.STAFF)
    line = _line(version, key)
    _, new = Tick.objects.get_or_create(
        statement=version.statement,
        figures=_digest(line, version.figures),
        defaults={"ticked_by": user.username, "ticked_at": receipts.received_at()},
    )
    if new:
        text = f"Checked by eye: {line.label}, {line.written(line.amount)}."
        audit.record(user, version.statement, "tick", text, data={"version": version.pk, "line": key})


@writing()
def take_back(user: User, version: StatementVersion, key: str) -> None:
    """Take back a line's tick, whoever gave it. The audit trail keeps both."""
    require(user, Role.STAFF)
    line = _line(version, key)
    found = Tick.objects.filter(statement=version.statement, figures=_digest(line, version.figures)).first()
    if found is None:
        raise Refusal(f"{line.label} has no tick to take back.")
    found.delete()
    text = f"Took back the tick of {found.ticked_by}: {line.label}, {line.written(line.amount)}."
    audit.record(user, version.statement, "untick", text, data={"version": version.pk, "line": key})
