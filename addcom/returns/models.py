"""An issued monthly return, and the shape of what it says."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from django.db import models
from django.urls import reverse

from addcom.accounts.models import User
from addcom.core import shapes
from addcom.core.models import StoredFile


@dataclass(frozen=True)
class Cell:
    text: str
    kind: str = "text"  # Or "peso" or "number", whose text is an exact decimal.
    url: str = ""

    @property
    def value(self) -> str | Decimal:
        return self.text if self.kind == "text" else Decimal(self.text)


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    header: list[str]
    rows: list[list[Cell]]
    charted: int | None = None  # The column that is also drawn as bars.

    def drawn(self) -> list[tuple[list[tuple[str, Cell]], int]]:
        """Pair each row's cells, under their headings, with its bar's length in per cent of the longest."""
        cells = [row[self.charted] if self.charted else Cell("") for row in self.rows]
        sizes = [max(Decimal(cell.text), Decimal(0)) if cell.kind != "text" else Decimal(0) for cell in cells]
        longest = max(sizes, default=0) or 1
        rows = [list(zip(self.header, row, strict=True)) for row in self.rows]
        return [(row, round(100 * size / longest)) for row, size in zip(rows, sizes, strict=True)]

    @property
    def chart_name(self) -> str:
        return self.header[self.charted or 0]

    def columns(self) -> list[tuple[str, bool]]:
        """Pair each heading with whether its column holds numbers."""
        return [
            (name, any(row[at].kind != "text" for row in self.rows)) for at, name in enumerate(self.header)
        ]


@dataclass(frozen=True)
class Position:
    """One claim's running totals in one region, in centavos. The next return starts from them."""

    claim: int
    condition: str
    region: str
    totals: dict[str, int]


@dataclass(frozen=True)
class Contents:
    tables: list[Table]
    closing: list[Position]
    breaches: list[int]  # Those that it lists, so that no later return does.
    history: list[list[Cell]]  # A row for each of the last twelve months.
    disagreements: list[str] = field(default_factory=list)


class MonthlyReturn(models.Model):
    """It never changes. What is corrected later shows as a movement in a later return."""

    period = models.CharField(max_length=7, unique=True)
    stored = models.JSONField()
    remarks = models.TextField(blank=True)
    issued_at = models.DateTimeField()
    issued_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    pdf = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    xlsx = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["period"]

    def __str__(self) -> str:
        return f"Monthly return for {self.period}"

    def get_absolute_url(self) -> str:
        return reverse("monthly_return", args=[self.period])

    @cached_property
    def contents(self) -> Contents:
        return shapes.from_json(Contents, self.stored)
