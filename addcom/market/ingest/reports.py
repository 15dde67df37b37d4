"""What became of the files of one delivery, as a paragraph."""

from addcom.core.words import counted
from addcom.market.ingest.outcomes import Outcome, summary

MOST = 20


def sentence(outcome: Outcome) -> str:
    if outcome.status == "loaded" and outcome.record:
        return f"Loaded {outcome.name}: {summary(outcome.record)}."
    return outcome.message


def outcomes_in_words(outcomes: list[Outcome]) -> str:
    """Refusals come first. A long list says how much of it is left out."""
    ordered = sorted(outcomes, key=lambda outcome: not outcome.refused)
    sentences = [sentence(outcome) for outcome in ordered[:MOST]]
    rest = ordered[MOST:]
    if rest:
        refused = sum(outcome.refused for outcome in rest)
        sentences.append(f"Not listed here: {counted(len(rest), 'more file')}, of which {refused} refused.")
    return " ".join(sentences)
