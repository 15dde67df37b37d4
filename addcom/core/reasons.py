"""The words in which a refusal reaches its user."""

from addcom.core import db
from addcom.core.errors import Refusal, Unavailable

PERHAPS_SAVED = "What you sent may be saved even so: look at the record before you send it again."


def reason_for(refusal: Refusal) -> str:
    """A service's failure says that nothing was saved. Once the request has committed, that is untrue."""
    if isinstance(refusal, Unavailable) and db.has_saved():
        return f"Addcom could not finish, because a service that it needs is not answering. {PERHAPS_SAVED}"
    return str(refusal)
