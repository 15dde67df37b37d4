"""Matching an invoice to a document by its name."""

import re

from addcom.claims.models import StatementDocument
from addcom.claims.rules.statement import Invoice, Line, letters_and_digits

SHORTEST_NUMBER = 3  # An invoice number this short could be part of any file's name.


def names_invoice(file_name: str, invoice: Invoice) -> bool:
    """Whether the invoice's whole number is in the name: F-10 is not in F-101.pdf."""
    number = letters_and_digits(invoice.invoice)
    pattern = r"(?<![0-9])" + r"[\W_]*".join(map(re.escape, number)) + r"(?![0-9])"
    return len(number) >= SHORTEST_NUMBER and bool(re.search(pattern, file_name.casefold()))


def proof_of(line: Line, documents: list[StatementDocument]) -> StatementDocument | None:
    """The document that the line points to, or else the one whose name has its invoice number."""
    if line.invoice is None:
        return None
    pointed = [own for own in documents if own.pk == line.invoice.document]
    found = pointed or [own for own in documents if names_invoice(own.name, line.invoice)]
    return found[0] if len(found) == 1 else None
