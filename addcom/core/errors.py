"""Refusals: what a service raises when it will not do something. The message is for the user."""


class Refusal(Exception):
    """The act is not possible as things stand."""

    status = 409


class Invalid(Refusal):
    """The input is wrong."""

    status = 422


class Forbidden(Refusal):
    """This user may not do it."""

    status = 403


class Unavailable(Refusal):
    """Something that the act needs, such as storage, has failed. Nothing was stored."""

    status = 503


class ServiceDown(Unavailable):
    """A service is stopped or stalled. That passes, so a job that meets it is tried again until it has."""


class Busy(ServiceDown):
    """A lock was not to be had in time."""
