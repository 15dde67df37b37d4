"""Django settings, from the environment. docs/settings.md lists every variable."""

from .jobs import *  # noqa: F403
from .project import *  # noqa: F403
from .proxy import *  # noqa: F403
from .services import *  # noqa: F403
from .sign_in import *  # noqa: F403
