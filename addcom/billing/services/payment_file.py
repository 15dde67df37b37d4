"""Reading a file of payments, with the reader that every table goes through."""

from typing import IO

from addcom.billing.models import ZERO
from addcom.billing.services.payments import Entry
from addcom.core.errors import Invalid
from addcom.market import sheets
from addcom.market.sheets import Column, cells
from addcom.market.sheets.qualifiers import FOREIGN

MAX_MB = 10
MAX_PAYMENTS = 5000
NOT_RECEIVED = (
    r"^(d|pending|submitted|unpaid)$|\b(nsf|insufficient|post\W?dated|pdc|refund\w*|failed|rejected|declined"
    r"|(for|pending) clear\w+|uncleared|on hold|account closed|charge\W?back|withdrawal|outgoing|stale"
    rf"|not (yet )?(received|paid|cleared|credited)|{FOREIGN})\b"
)
COLUMNS = [
    Column("statement", cells.prose, also=("(statement|soa|bill|invoice)(no|number)?",)),
    Column(
        "reference",
        cells.code,
        also=("(bank|payment)?(ref|reference)(no|number)?", "(cheque|check)(no|number)?"),
    ),
    Column(
        "amount",
        cells.number,
        also=("net(amount)?(paid|received)?", "amount(paid|received)?"),
        contrary=NOT_RECEIVED,
    ),
    Column("paid_on", cells.any_day, also=("datepaid|paymentdate|dateofpayment|valuedate", "date")),
    Column(
        "withheld",
        cells.number,
        also=("(tax|amount)withheld|withheldtax|withholding(tax)?|(ewt|cwt|wht|wtax)\\d*",),
        dash_is_zero=True,
        optional=True,
        blank=True,
    ),
    Column(
        "certificate",
        cells.code,
        also=("(certificate|(bir)?(form)?2307)(no|number)?",),
        optional=True,
        blank=True,
    ),
    Column(
        "member",
        cells.prose,
        also=(
            "member(code|name)?|payer|payor|paidby|billedto",
            "participant|company|customer|remitter|receivedfrom",
        ),
        optional=True,
        blank=True,
    ),
]
HEADER = ["statement", "reference", "amount", "paid_on", "withheld", "certificate"]


def read(file: IO[bytes], name: str, dates: str = "") -> tuple[list[Entry], list[str]]:
    """Return the payments, and the reader's notes. `dates` is their order, if the file leaves it open."""
    content = file.read((MAX_MB << 20) + 1)
    if len(content) > MAX_MB << 20:
        raise Invalid(f"A file of payments is limited to {MAX_MB} MB.")
    table = sheets.read(content, name, COLUMNS, most_rows=MAX_PAYMENTS, dates=dates)
    entries = [
        Entry(
            statement=row["statement"],
            reference=row["reference"],
            amount=row["amount"],
            paid_on=row["paid_on"],
            withheld=row["withheld"] or ZERO,
            certificate=row["certificate"] or "",
            member=row["member"] or "",
            place=row.place,
        )
        for row in table.rows
    ]
    if not entries:
        raise Invalid(f"{name} has no payments.")
    return entries, table.notes
