"""Holds what stops a file until a person speaks, what they say, and what is remembered of it."""

import hashlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.core import clock
from addcom.core.errors import Invalid
from addcom.core.manila import day_of, long_date
from addcom.core.words import listed
from addcom.market.models import Import, RememberedColumns
from addcom.market.sheets import limits, times
from addcom.market.sheets.faults import Question, some

AS_IS, BLANK_STAND_INS, SKIP_MARKED = "as-is", "stand-ins", "skip-hidden"
STAMPS = ("start", "end")
# The parts of a reading that a person can be asked for, each with its flag.
FLAGS = {"dates": "dates", "stamp": "stamp", "zone": "zone", "minutes": "interval", "measure": "quantity"}


@dataclass(frozen=True)
class Fix:
    name: str  # One of the three above, an answer such as `minutes:60`, or a measure: `gesq_mwh:kWh`.
    label: str
    example: str = ""


@dataclass(frozen=True)
class Doubt:
    """Why a file that can be read is not loaded yet."""

    text: str  # Which rows, what is wrong with them, and the likely cause.
    advice: str = ""  # What to do about the file.
    fixes: tuple[Fix, ...] = ()
    codes: tuple[str, ...] = ()  # The units or customers that it is about. Empty for the whole file.
    is_question: bool = False  # The file may well be right, so the inbox waits for staff.
    needs_answer: bool = False  # It cannot be taken as it is.

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()

    @classmethod
    def of(cls, question: Question, *, needs_answer: bool = True) -> "Doubt":
        flag, values = FLAGS[question.name], listed([option.value for option in question.options], "or")
        return cls(
            question.cause,
            f"Answer with --{flag} {values}; the API has the field {flag}.",
            tuple(Fix(f"{question.name}:{one.value}", one.label, one.example) for one in question.options),
            is_question=True,
            needs_answer=needs_answer,
        )


@dataclass(frozen=True)
class ColumnAnswer:
    """What the columns are, in every table with one header."""

    kind: str = ""  # A layout's name. Empty if the columns are to tell.
    meanings: list[str] = field(default_factory=list)  # For each column, a `Meaning.choice`.
    quantity: str = ""  # What a wide sheet holds, as a `Meaning.choice`.
    constants: dict[str, str] = field(default_factory=dict)  # What is the same in all rows, such as the unit.
    remember: bool = False
    headings: list[str] = field(default_factory=list)
    said: str = ""  # If it was remembered: by whom, and when.


@dataclass
class Answers:
    """What has been said about the files of one delivery."""

    as_is: bool = False  # Load whatever looks impossible, in any file.
    quantity: str = ""  # What any wide sheet holds, if it does not say, as a `Meaning.choice`.
    stated: dict[str, str] = field(default_factory=dict)  # For any file that leaves it open, by key of FLAGS.
    columns: dict[str, ColumnAnswer] = field(default_factory=dict)  # By a header's signature.
    fixes: dict[str, list[str]] = field(default_factory=dict)  # Their names, by `PendingImport.key`.

    @classmethod
    def given(
        cls,
        *,
        minutes: int | None = None,
        dates: str = "",
        stamp: str = "",
        zone: str = "",
        quantity: str = "",
        as_is: bool = False,
    ) -> "Answers":
        """Check the answers that come with a command, a request or a form."""
        if minutes is not None and minutes not in limits.INTERVAL_MINUTES:
            raise Invalid("An interval is 5, 15, 30 or 60 minutes.")
        if dates not in ("", *times.ORDERS):
            raise Invalid(f"The dates are {listed(times.ORDERS, 'or')}.")
        if stamp not in ("", *STAMPS):
            raise Invalid("The stamp is start or end.")
        if zone and times.zone_named(zone) is None:
            raise Invalid("The zone is not known. Name it like UTC, UTC+9 or Asia/Manila.")
        stated = {"minutes": str(minutes or ""), "dates": dates, "stamp": stamp, "zone": zone}
        stated["measure"] = quantity.partition(":")[2]
        return cls(as_is, quantity, {name: value for name, value in stated.items() if value})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Answers":
        columns = {signature: ColumnAnswer(**said) for signature, said in stored.get("columns", {}).items()}
        return cls(**{**stored, "columns": columns})


def own_signature(signature: str, owner: int | None) -> str:
    """Keep a participant's answers apart, so that they never decide how the operator's files are read."""
    return hashlib.sha256(f"{owner}:{signature}".encode()).hexdigest() if owner else signature


def remembered_columns() -> dict[str, ColumnAnswer]:
    """Return what staff have said of columns, by the header's signature."""
    return {
        kept.signature: replace(
            ColumnAnswer(**kept.answer),
            said=f"staff said on {long_date(day_of(kept.at))} of a file with this header",
        )
        for kept in RememberedColumns.objects.all()
        if kept.answer
    }


def remembered_times() -> dict[str, dict[str, str]]:
    """Return the other answers, by the header's signature."""
    return dict(RememberedColumns.objects.values_list("signature", "times"))


def _kept(signature: str, by: User | None) -> RememberedColumns:
    changes = {"by": by, "at": clock.now()}
    return RememberedColumns.objects.update_or_create(signature=signature, defaults=changes)[0]


def remember_columns(signature: str, answer: ColumnAnswer, by: User) -> None:
    """Remember the answer if it asks for that, else forget any earlier one.

    A unit or a date that was typed for all rows is not kept: the next file may be about another.
    """
    header = some([heading for heading in answer.headings if heading])
    if not answer.remember and signature not in remembered_columns():
        return
    kept = _kept(signature, by)
    lasting = {name: value for name, value in answer.constants.items() if name == "side"}
    kept.answer = asdict(replace(answer, constants=lasting)) if answer.remember else {}
    kept.save()
    if answer.remember:
        audit.record(
            by, kept, "map", f"Said how to read the columns {header}", data=kept.answer, internal=True
        )
    else:
        audit.record(by, kept, "forget", f"Had the meaning of the columns {header} forgotten", internal=True)


def remember_times(record: Import, said: dict[str, str], by: User | None) -> None:
    kept = _kept(record.signature, by)
    if not said.items() <= kept.times.items():
        kept.times |= said
        kept.save()
        text = f"Answered for files with these headings: {in_words(said)}"
        audit.record(by, record, "map", text, data=said, internal=record.owner_id is None)


def in_words(said: dict[str, str]) -> str:
    return listed(f"{FLAGS[name]} {value}" for name, value in said.items())


def remembered_for(record: Import) -> RememberedColumns | None:
    """Return the reading that the next file with this import's headings would get."""
    return RememberedColumns.objects.filter(signature=record.signature).first()


def forget(record: Import, by: User) -> None:
    if kept := remembered_for(record):
        text = "Had the reading of files with these headings forgotten"
        audit.record(
            by, record, "forget", text, data=kept.answer | kept.times, internal=record.owner_id is None
        )
        kept.delete()
