"""The folder that holds all state, and the secret key kept in it."""

import os
import secrets
from contextlib import suppress
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

YES, NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
env = environ.Env()
HOME = Path(env.str("ADDCOM_HOME", "") or "var").expanduser().resolve()
RUN = HOME / "run"  # Locks, signs of life and the embedded broker's messages.
try:
    HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    RUN.mkdir(exist_ok=True)
except OSError as error:
    raise ImproperlyConfigured(
        f"The home folder {HOME} cannot be written ({error.strerror}). Set ADDCOM_HOME to one that can."
    ) from error


def whole_number(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or int(text) < 1:
        raise ImproperlyConfigured(f"{name} must be a whole number above zero, not {text!r}.")
    return int(text)


def switch(name: str, default: bool) -> bool:
    text = os.environ.get(name, "").strip().lower()
    if text not in ("", *YES, *NO):
        raise ImproperlyConfigured(f"{name} must be true or false, not {text!r}.")
    return text in YES if text else default


def networks(name: str) -> list[IPv4Network | IPv6Network]:
    try:
        return [ip_network(part) for part in os.environ.get(name, "").replace(",", " ").split()]
    except ValueError as error:
        raise ImproperlyConfigured(
            f"{name} must list addresses or networks, such as 127.0.0.1: {error}."
        ) from error


def address(name: str, *schemes: str) -> str:
    """A URL, or nothing. A wrong one is not quoted in the refusal, since it may hold a password."""
    url = os.environ.get(name, "").strip()
    with suppress(ValueError):
        parts = urlsplit(url)
        if not url or (parts.scheme in schemes and "://" in url and parts.port != 0):
            return url
    raise ImproperlyConfigured(
        f"{name} must be a URL that starts with {' or '.join(f'{scheme}://' for scheme in schemes)}, "
        "with any special character in a password percent-encoded."
    )


def local_url() -> str:
    """Where `serve` last listened, so that commands run beside it print links that work."""
    path = RUN / "address"
    return (path.exists() and path.read_text()) or "http://127.0.0.1:8000"


def secret_key() -> str:
    path = HOME / "secret_key"
    if not path.exists():
        draft = HOME / f"secret_key.{os.getpid()}"
        try:
            draft.touch(mode=0o600)
            draft.write_text(secrets.token_urlsafe(64))
            path.hardlink_to(draft)  # Fails if another process got there first: all then share its key.
        except FileExistsError:
            pass
        finally:
            draft.unlink(missing_ok=True)
    return path.read_text().strip()
