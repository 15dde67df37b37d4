"""Who sees what: a participant its own rows, the operator all of them."""

from typing import Self, TypeVar

from django.db import models

from addcom.accounts.models import User

Row = TypeVar("Row", bound=models.Model)


class Owned(models.QuerySet[Row]):
    owner = "participant_id"

    def visible_to(self, user: User) -> Self:
        return self if user.is_operator else self.filter(**{self.owner: user.organisation_id})


class OwnedThroughClaim(Owned[Row]):
    owner = "claim__participant_id"


class OwnedThroughStatement(Owned[Row]):
    owner = "statement__participant_id"
