"""Running the parts of a sweep so that one that raises holds up no other."""

from collections.abc import Callable, Iterable


def run_apart(parts: Iterable[Callable[[], Iterable[str] | None]]) -> list[str]:
    """Returns their sentences. The first failure is raised once all have run, so that it is still seen."""
    sentences: list[str] = []
    failures = []
    for part in parts:
        try:
            sentences.extend(part() or [])
        except Exception as error:
            failures.append(error)
    if failures:
        raise failures[0]
    return sentences
