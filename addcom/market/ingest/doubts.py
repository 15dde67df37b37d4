"""A doubt stops a file that can be read, but whose values look impossible. A person settles it."""

from dataclasses import dataclass

AS_IS, BLANK_STAND_INS, SKIP_HIDDEN, TIMES_ARE_STARTS = "as-is", "stand-ins", "skip-hidden", "starts"
WAY_OUT = "The upload page offers a fix where there is one. If the file is right, load it with --as-is."


@dataclass(frozen=True)
class Fix:
    name: str  # One of the four above, `minutes:60`, or a column and its measure: `gesq_mwh:kWh`.
    label: str

    @classmethod
    def of_length(cls, minutes: int) -> "Fix":
        rows = "hourly" if minutes == 60 else f"of {minutes} minutes"
        return cls(f"minutes:{minutes}", f"These rows are {rows}")


@dataclass(frozen=True)
class Doubt:
    text: str  # Which rows, what is wrong with them, and the likely cause.
    advice: str = ""  # What to do about the file.
    fixes: tuple[Fix, ...] = ()
    first: tuple[str, int] | None = None  # The first such row: its unit or customer, and its slot.
    stops: bool = True  # False for what is odd, but only worth a warning.

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()
