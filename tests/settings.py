"""Settings for the tests: a throwaway home, and no service unless TEST_DATABASE_URL names one."""

import atexit
import os
import shutil
import tempfile

from addcom.config.cli import OWN_VARIABLES, forget

forget(*OWN_VARIABLES, "CELERY_")
os.environ["ADDCOM_HOME"] = tempfile.mkdtemp(prefix="addcom-test-")
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
atexit.register(shutil.rmtree, os.environ["ADDCOM_HOME"], ignore_errors=True)

from addcom.config.settings import *  # noqa: E402, F403
from addcom.config.settings import DATABASES, HOME, MIDDLEWARE  # noqa: E402

if os.environ.pop("DATABASE_URL"):
    DATABASES["default"]["TEST"] = {"NAME": f"test_addcom_{os.getpid()}"}
    DATABASES["default"]["CONN_MAX_AGE"] = 0
else:
    DATABASES["default"]["TEST"] = {"NAME": str(HOME / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
DATABASES["default"]["TEST"]["MIGRATE"] = False
MIDDLEWARE = ["tests.support.jobs.run_jobs_after_request", *MIDDLEWARE]
SECOND_FACTOR_REQUIRED = False
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_BROKER_URL = "memory://"
