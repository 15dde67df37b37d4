"""Accepting a claim's findings, and the units' benchmarks."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.findings import AcceptForm, BenchmarkForm
from addcom.claims.models import Claim
from addcom.claims.models.findings import Benchmark, url_of
from addcom.claims.services import findings
from addcom.claims.services.costs.support import Support
from addcom.claims.services.findings import benchmarks
from addcom.core import clock
from addcom.core.errors import Refusal
from addcom.core.forms import Cleaned
from addcom.core.web import bound, form_page


@roles(Role.STAFF)
def answer(request: Request, pk: int, reopening: bool = False) -> HttpResponse:
    """Accept some of a claim's open findings, or open accepted ones again."""
    claim = get_object_or_404(Claim, pk=pk)
    if not claim.undecided:
        raise Refusal(f"{claim} is {claim.state_name.lower()}, so its findings stay as they are.")
    checklist = findings.checklist(Support(claim))
    offered: list[findings.Finding] = [*checklist.accepted] if reopening else checklist.open
    act, verb = (findings.reopen, "Reopen") if reopening else (findings.accept, "Accept")
    ticked = [own.key for own in offered if own.kind == request.GET.get("kind")]

    def carry_out(data: Cleaned) -> None:
        act(request.user, claim, [own for own in offered if own.key in data["findings"]], data["reason"])

    return form_page(
        request,
        AcceptForm(offered, initial={"findings": ticked}, **bound(request)),
        carry_out,
        title=f"{verb} findings of {claim}",
        lead="This holds for every undecided claim that uses the same figures, until those figures change.",
        button=verb,
        done=f"The findings are {verb.lower()}ed.",
        back=f"{claim.get_absolute_url()}#findings",
    )


@roles(Role.STAFF, Role.ADMIN)
def benchmark_list(request: Request) -> HttpResponse:
    in_force = [own for _, own in sorted(benchmarks.in_force().items())]
    context = {
        "title": "Benchmarks",
        "comparisons": benchmarks.beside_peers(in_force, clock.today()),
        "waiting": Benchmark.objects.filter(set_at=None),
    }
    return render(request, "claims/findings/benchmarks.html", context)


@roles(Role.STAFF, Role.ADMIN)
def benchmark(request: Request) -> HttpResponse:
    unit = request.GET.get("unit", "")
    if unit not in benchmarks.technologies(clock.today()):
        raise Http404
    own = Benchmark.objects.filter(unit=unit).select_related("version")
    history = list(own.exclude(set_at=None).reverse())
    form = BenchmarkForm(history[0].standard if history else None, **bound(request))
    return form_page(
        request,
        form,
        lambda data: benchmarks.propose(request.user, unit, form.standard(), data["reason"]),
        title=f"The benchmark of {unit}",
        button="Propose the change",
        done="The change waits for a second member of staff.",
        back=url_of(unit),
        template="claims/findings/benchmark.html",
        history=history,
        waiting=own.filter(set_at=None),
        comparisons=benchmarks.beside_peers(history[:1], clock.today()),
    )


@require_POST
@roles(Role.STAFF)
def answer_benchmark(request: Request, pk: int) -> HttpResponse:
    if "discard" in request.POST:
        own = benchmarks.discard(request.user, pk)
        messages.success(request, "The change is discarded.")
    else:
        own = benchmarks.confirm(request.user, pk)
        messages.success(request, f"{own} is changed. Undecided claims are now checked against it.")
    return redirect(own)
