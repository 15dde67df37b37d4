"""The folder that holds all state, and the secret key kept in it."""

import os
import secrets
from pathlib import Path

import environ

env = environ.Env()
HOME = Path(env.str("ADDCOM_HOME", "") or "var").expanduser().resolve()
HOME.mkdir(mode=0o700, parents=True, exist_ok=True)


def secret_key() -> str:
    path = HOME / "secret_key"
    if not path.exists():
        draft = HOME / f"secret_key.{os.getpid()}"
        draft.touch(mode=0o600)
        draft.write_text(secrets.token_urlsafe(64))
        try:
            path.hardlink_to(draft)  # Fails if another process got there first: all then share its key.
        except FileExistsError:
            pass
        finally:
            draft.unlink()
    return path.read_text().strip()
