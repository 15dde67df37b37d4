"""What a person has said about files, where Addcom could not tell or had doubts."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class ColumnAnswer:
    """How to read every table with one header."""

    kind: str = ""  # A layout's name. Empty if the columns are to tell.
    meanings: list[str] = field(default_factory=list)  # For each column, a `Meaning.choice`.
    quantity: str = ""  # What a wide sheet holds, as a `Meaning.choice`.
    constants: dict[str, str] = field(default_factory=dict)  # What is the same in all rows, such as the unit.
    remember: bool = False
    headings: list[str] = field(default_factory=list)
    said: str = ""  # If it was remembered: by whom, and when.


@dataclass
class Answers:
    as_is: bool = False  # Load whatever looks impossible, in any file.
    quantity: str = ""  # What any wide sheet holds, if it does not say.
    columns: dict[str, ColumnAnswer] = field(default_factory=dict)  # By a header's signature.
    fixes: dict[str, list[str]] = field(default_factory=dict)  # By `Sheet.key`: the `Fix.name`s taken.

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Answers":
        columns = {signature: ColumnAnswer(**said) for signature, said in stored.get("columns", {}).items()}
        return cls(**{**stored, "columns": columns})
