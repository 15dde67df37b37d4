"""Companies' codes: telling a real one from a slip of the hand."""

from difflib import get_close_matches

from django.db.models import Exists, ForeignObjectRel, OuterRef, Q

from addcom.accounts.models import Organisation, User
from addcom.core.hooks import Hook
from addcom.core.words import listed

# The codes of the units that a company owns, which a higher app knows.
UNITS: Hook[[Organisation], str] = Hook()


def find(code: str) -> Organisation | None:
    """In any case of letters, but the exact spelling first."""
    alike = Organisation.objects.filter(code__iexact=code)
    return alike.filter(code=code).first() or alike.first()


def codes_in_use() -> set[str]:
    """Those that a unit, a claim, a statement or another record names. Having users is not enough."""
    named = Q(pk=None)
    for link in Organisation._meta.get_fields(include_hidden=True):
        if isinstance(link, ForeignObjectRel) and link.related_model._meta.app_label != "accounts":
            named |= Q(Exists(link.related_model._base_manager.filter(**{link.field.name: OuterRef("pk")})))
    return set(Organisation.objects.filter(named).values_list("code", flat=True))


def suggestion(code: str, known: set[str]) -> str:
    """A question that names the nearest codes, or nothing if none is near."""
    by_capitals = {other.upper(): other for other in known if other != code}
    nearest = get_close_matches(code.upper(), sorted(by_capitals), n=3)
    return f"Did you mean {listed((by_capitals[near] for near in nearest), 'or')}?" if nearest else ""


def why_unknown(code: str) -> str:
    """Empty for a known code, and on a site that has no code yet to compare it with."""
    known = set(Organisation.objects.values_list("code", flat=True))
    if not known or find(code):
        return ""
    return f"No company has the code {code}. {suggestion(code, known)}".strip()


def warning(user: User) -> str:
    """For a user whose company's code may be mistyped."""
    if user.organisation is None:
        return ""
    code, in_use = user.organisation.code, codes_in_use()
    if code in in_use:
        return ""
    return (
        f"No unit or statement has the code {code} yet, so {user} will see nothing until one does. "
        f"{suggestion(code, in_use) or 'Check its spelling.'}"
    )


def units_in_words(user: User) -> str:
    """Many codes differ by one letter, so a slip can name a rival. Its units give that away."""
    return listed(UNITS.collect(user.organisation), at_most=6) if user.organisation else ""
