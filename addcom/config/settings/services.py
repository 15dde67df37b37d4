"""Where state lives: the database, file storage, the broker and mail."""

from typing import Any

from .home import HOME, RUN, env, local_url, secret_key, whole_number

SECRET_KEY = env.str("ADDCOM_SECRET_KEY", "") or secret_key()
SITE_URL = env.str("ADDCOM_URL", "").rstrip("/") or local_url()
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]
DEMO = env.bool("ADDCOM_DEMO", False)

SQLITE = {
    "ENGINE": "django.db.backends.sqlite3",
    "NAME": HOME / "addcom.sqlite3",
    "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 60, "init_command": "PRAGMA journal_mode=WAL"},
}
DATABASES: dict[str, Any] = {"default": env.db() if env.str("DATABASE_URL", "") else SQLITE}

SCRATCH = HOME / "scratch"
STORAGES: dict[str, Any] = {
    "default": {
        "BACKEND": "django.core.files.storage.FileSystemStorage",
        "OPTIONS": {"location": HOME / "files"},
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

REDIS_URL = env.str("REDIS_URL", "")
BROKER_FOLDER = RUN / "broker"
WEB_PROCESSES = whole_number("ADDCOM_WEB_PROCESSES", 2)
JOB_PROCESSES = whole_number("ADDCOM_JOB_PROCESSES", 3)

EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
EMAIL_FILE_PATH = HOME / "mail"
DEFAULT_FROM_EMAIL = env.str("ADDCOM_MAIL_FROM", "addcom@localhost")
