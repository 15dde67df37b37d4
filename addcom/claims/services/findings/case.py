"""What the checks of a cost statement work on, and what each gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

from django.utils.text import slugify

from addcom.claims.models import StatementDocument, StatementVersion
from addcom.claims.models.findings import Benchmark
from addcom.claims.rules import statement
from addcom.claims.rules.findings import Evidence
from addcom.claims.rules.statement import Line
from addcom.claims.services.costs import metering, proof, statement_lookup
from addcom.claims.services.costs.proof import Proof
from addcom.claims.services.findings import benchmarks
from addcom.market.rules.rulebook import Rulebook

PARAMETERS = ("finding_margin", "invoice_days", "schedule_share")


@dataclass(frozen=True)
class Problem:
    """`figures` are all that it rests on: an acceptance lasts for as long as they stay the same."""

    text: str
    figures: Sequence[object]
    evidence: list[Evidence] = field(default_factory=list)
    operator_only: bool = False


@dataclass(frozen=True)
class Result:
    """`evidence` says why the check passed, if it has no problem. It is empty if another finding says all."""

    problems: list[Problem]
    evidence: str
    operator_only: bool = False


def parameters_on(day: date, book: Rulebook) -> dict[str, Any]:
    return {name: book.value(name, day) for name in PARAMETERS}


class Case:
    """One version of a statement, with the documents that count. Each fact is read once, when asked for."""

    def __init__(
        self, version: StatementVersion, documents: list[StatementDocument], parameters: dict[str, Any]
    ) -> None:
        self.version, self.documents, self.parameters = version, documents, parameters
        self.figures, self.statement = version.figures, version.statement
        self.margin: Decimal = parameters["finding_margin"]
        self.allowed_in = cache(statement_lookup.allowed_amounts)  # Also of those that it is compared with.

    @cached_property
    def allowed(self) -> dict[str, Decimal]:
        """Give the amounts of the lines that staff lowered. A start whose interval is struck has none."""
        return self.allowed_in(self.version) | statement_lookup.struck_starts(self.version)

    def amount(self, line: Line) -> Decimal:
        return self.allowed.get(line.key, line.amount)

    @cached_property
    def lines(self) -> list[Line]:
        """List the lines for which something is still allowed."""
        return [line for line in statement.lines(self.figures) if self.amount(line)]

    @cached_property
    def loaded_mwh(self) -> Decimal:
        return metering.loaded_energy(self.figures.units, self.figures.period)

    @cached_property
    def rates(self) -> dict[str, Fraction]:
        return statement.rate_of(self.figures, self.loaded_mwh, self.allowed).by_cost

    @cached_property
    def proofs(self) -> dict[str, Proof]:
        return proof.proofs(self.version, self.documents, self.allowed)

    @cached_property
    def benchmarks(self) -> dict[str, Benchmark]:
        return benchmarks.in_force(self.figures.units)

    @cached_property
    def approved(self) -> list[StatementVersion]:
        """List the owner's versions on which a claim was approved, oldest first."""
        own = statement_lookup.approved_versions().filter(
            statement__participant=self.statement.participant_id
        )
        return list(own.select_related("statement"))

    def link(self, line: Line | None = None) -> Evidence:
        url = self.version.get_absolute_url()
        return Evidence("See the line", f"{url}#{slugify(line.key)}") if line else link_to(self.version)

    def problem(self, line: Line, why: str, *figures: object) -> Problem:
        """Describe what is wrong with one line."""
        amount = self.amount(line)
        own = [(name, value) for name, value in vars(line.invoice or line).items() if name != "document"]
        text = f"{line.label}, {line.written(amount)}. {why}"
        return Problem(text, [line.key, amount, own, *figures], [self.link(line)])


def link_to(version: StatementVersion) -> Evidence:
    return Evidence(str(version), version.get_absolute_url())
