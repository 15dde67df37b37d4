"""The page that leads an administrator through a first run."""

from django.http import HttpResponse
from django.shortcuts import render

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.welcome.steps import progress


@roles(Role.ADMIN)
def welcome(request: Request) -> HttpResponse:
    return render(request, "accounts/welcome.html", {"title": "First steps", "done": progress()})
