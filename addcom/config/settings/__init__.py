"""Django settings, from the environment. docs/settings.md lists every variable."""

from . import sign_in
from .jobs import *  # noqa: F403
from .project import *  # noqa: F403
from .proxy import *  # noqa: F403
from .services import *  # noqa: F403
from .sign_in import *  # noqa: F403

MIDDLEWARE = [
    "addcom.ops.middleware.time_of_receipt",
    "addcom.ops.middleware.client_address",
    "addcom.ops.middleware.log_request",
    "addcom.ops.middleware.explain_outage",
    *sign_in.MIDDLEWARE,
]
