"""Django settings, from the environment. docs/settings.md lists every variable."""

from . import sign_in
from .jobs import *  # noqa: F403
from .project import *  # noqa: F403
from .proxy import *  # noqa: F403
from .services import *  # noqa: F403
from .sign_in import *  # noqa: F403

MIDDLEWARE = [
    "addcom.config.middleware.time_of_receipt",
    "addcom.config.middleware.client_address",
    "addcom.config.middleware.log_request",
    "addcom.config.middleware.explain_outage",
    *sign_in.MIDDLEWARE,
]
