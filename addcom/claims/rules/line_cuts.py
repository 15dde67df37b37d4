"""Staff's cuts to the lines of a cost statement. A cut lasts, whatever the claimant then edits."""

from dataclasses import dataclass
from decimal import ROUND_DOWN, Decimal

from addcom.claims.rules.statement import VOM_RATE, Figures, Line, energy_of, lines


@dataclass(frozen=True)
class LineCut:
    """A ceiling on one line. `known` are the keys of all the lines that staff had before them."""

    id: int
    line: str
    kind: str
    claimed: Decimal
    allowed: Decimal
    known: list[str]
    reason: str


@dataclass(frozen=True)
class Lowered:
    line: Line
    allowed: Decimal
    cut: LineCut

    @property
    def text(self) -> str:
        allowed, claimed = self.line.written(self.allowed), self.line.written(self.line.amount)
        return f"{self.line.label}: allowed {allowed} of the {claimed} claimed."


def _successor(cut: LineCut, free: list[Line]) -> Line | None:
    """A line that has been renamed is a new line of its kind: one of the same amount, or else the first."""
    new = [line for line in free if line.kind == cut.kind and line.key not in cut.known]
    return min(new, key=lambda line: line.amount != cut.claimed, default=None)


def _in_the_other_form(
    cut: LineCut, figures: Figures, energy: Decimal, now: dict[str, Decimal]
) -> dict[str, Decimal]:
    """The ceilings that keep a cut of variable O&M when a rate has replaced invoices, or the reverse."""
    if cut.kind == "vom_item" and VOM_RATE in now and energy:
        rate = max(now[VOM_RATE] - (cut.claimed - cut.allowed) / energy, Decimal(0))
        return {VOM_RATE: rate.quantize(Decimal("0.000001"), ROUND_DOWN)}
    ceilings = {}
    if cut.kind == VOM_RATE:
        left = (cut.allowed * energy).quantize(Decimal("0.01"), ROUND_DOWN)
        for line in lines(figures):
            if line.kind == "vom_item":
                ceilings[line.key] = min(now[line.key], left)
                left -= ceilings[line.key]
    return ceilings


def lowered(figures: Figures, cuts: list[LineCut], loaded_mwh: Decimal) -> dict[str, Lowered]:
    """By key, the lines that these cuts lower. A cut at or above what is claimed does nothing."""
    by_key = {line.key: line for line in lines(figures)}
    amounts = {key: line.amount for key, line in by_key.items()}
    taken = {cut.line for cut in cuts}
    found = {}
    for cut in cuts:
        line = by_key.get(cut.line) or _successor(cut, [by_key[key] for key in by_key if key not in taken])
        if line:
            taken.add(line.key)
            ceilings = {line.key: cut.allowed}
        else:
            ceilings = _in_the_other_form(cut, figures, energy_of(figures, loaded_mwh), amounts)
        for key, ceiling in ceilings.items():
            if ceiling < amounts[key]:
                amounts[key] = ceiling
                found[key] = Lowered(by_key[key], ceiling, cut)
    return found


def amounts_allowed(found: dict[str, Lowered]) -> dict[str, Decimal]:
    return {key: own.allowed for key, own in found.items()}
