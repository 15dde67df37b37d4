"""Second-factor keys are stored encrypted, under the site's secret key, which the database does not hold."""

import base64
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from allauth.mfa.models import Authenticator
from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from django.conf import settings
from django.utils.crypto import salted_hmac

from addcom.core.db import writing
from addcom.core.errors import Refusal

MARK = "fernet:"
SECRET_FIELDS = ("secret", "seed")  # Of an authenticator app, and of the recovery codes.


class UnreadableKey(Refusal):
    def __init__(self) -> None:
        super().__init__(
            "This second factor cannot be checked, because the site's secret key has changed. "
            "An administrator can put the former key back, or reset the second factor."
        )


def keys_at_hand() -> list[str]:
    """The secret key, which encrypts; then the former one and the home's own, which only decrypt."""
    secrets = [settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS]
    kept_in_home = settings.HOME / "secret_key"
    if kept_in_home.exists():
        secrets.append(kept_in_home.read_text().strip())
    return [str(secret) for secret in secrets]


def _cipher(further_keys: Sequence[str] = ()) -> MultiFernet:
    secrets = [*keys_at_hand(), *further_keys]
    keys = [salted_hmac("addcom second factor", "", secret, algorithm="sha256") for secret in secrets]
    return MultiFernet(Fernet(base64.urlsafe_b64encode(key.digest())) for key in keys)


def encrypt(text: str) -> str:
    return MARK + _cipher().encrypt(text.encode()).decode()


def decrypt(stored: str, further_keys: Sequence[str] = ()) -> str:
    try:
        return _cipher(further_keys).decrypt(stored.removeprefix(MARK)).decode()
    except InvalidToken as error:
        raise UnreadableKey from error


def converted(data: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    """An authenticator's JSON, with `convert` applied to its secret."""
    return {name: convert(value) if name in SECRET_FIELDS else value for name, value in data.items()}


def is_readable(authenticator: Authenticator) -> bool:
    try:
        converted(authenticator.data, decrypt)
    except UnreadableKey:
        return False
    return True


def locked_out() -> list[str]:
    """The active users whose second factor no key at hand opens."""
    in_use = Authenticator.objects.filter(user__is_active=True).select_related("user")
    return sorted({one.user.username for one in in_use if not is_readable(one)})


def faults() -> Iterator[str]:
    for name in locked_out():
        yield f"The second factor of {name} was encrypted under another secret key than this site's."


def reencrypt(further_keys: Sequence[str] = ()) -> int:
    """Put every readable second factor under the present secret key. Returns for how many users."""
    users = set()
    for pk in list(Authenticator.objects.values_list("pk", flat=True)):
        with suppress(UnreadableKey, Authenticator.DoesNotExist), writing():
            authenticator = Authenticator.objects.get(pk=pk)
            plain = converted(authenticator.data, lambda stored: decrypt(stored, further_keys))
            authenticator.data = converted(plain, encrypt)
            authenticator.save(update_fields=["data"])
            users.add(authenticator.user_id)
    return len(users)
