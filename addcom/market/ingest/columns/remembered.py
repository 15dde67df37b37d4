"""What staff have said about a header holds for the next file that has it, however that file arrives."""

from dataclasses import asdict, replace

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import day_of, long_date
from addcom.market.ingest.answers import ColumnAnswer
from addcom.market.ingest.notes import some
from addcom.market.models import RememberedColumns


def answers() -> dict[str, ColumnAnswer]:
    """By the header's signature."""
    return {
        kept.signature: replace(
            ColumnAnswer(**kept.answer),
            said=f"staff said on {long_date(day_of(kept.at))} of a file with this header",
        )
        for kept in RememberedColumns.objects.all()
    }


@writing()
def keep(signature: str, answer: ColumnAnswer, by: User) -> None:
    """Remember the answer if it asks for that, else forget any earlier one.

    A unit or a date that was typed for all rows is not kept: the next file may be about another.
    """
    header = some([heading for heading in answer.headings if heading])
    if answer.remember:
        lasting = {name: value for name, value in answer.constants.items() if name == "side"}
        stored = {"answer": asdict(replace(answer, constants=lasting)), "by": by, "at": clock.now()}
        kept, _ = RememberedColumns.objects.update_or_create(signature=signature, defaults=stored)
        audit.record(
            by, kept, "map", f"Said how to read the columns {header}", data=kept.answer, internal=True
        )
        return
    for kept in RememberedColumns.objects.filter(signature=signature):
        audit.record(by, kept, "forget", f"Had the meaning of the columns {header} forgotten", internal=True)
        kept.delete()
