"""Django settings, from the environment. docs/settings.md lists every variable."""

from .project import *  # noqa: F403
from .services import *  # noqa: F403
from .sign_in import *  # noqa: F403
