import shlex

from django.conf import settings

from addcom import demo
from addcom.core import jobs
from addcom.core.errors import Refusal
from addcom.demo import documents
from addcom.ops.management.commands import serve

# Slow, and the worker can do them once the site is up.
PRINTING = ("paper", "accuracy_files", "mail_statement", "mail_statements", "return_files")


class Command(serve.Command):
    help = "Serve a made-up market, in a home of its own that is removed afterwards."

    def prepare(self) -> str:
        if not settings.DEMO:
            raise Refusal("Start the demo with `addcom demo`, which gives it a home of its own.")
        self.say("Making up a market. This takes a moment.")
        with jobs.inline(leave=PRINTING):
            people = [("User name", "Password", "Role"), *demo.seed()]
        names, passwords = (max(len(person[column]) for person in people) for column in (0, 1))
        rows = [f"  {name:{names}}  {password:{passwords}}  {role}" for name, password, role in people]
        settings.INBOX.mkdir(parents=True, exist_ok=True)
        drop = shlex.join(["cp", str(documents.write_advisories(settings.HOME)), str(settings.INBOX)])
        return "\n".join(
            [
                "All its data is made up, and is gone when it stops. Sign in as:",
                "",
                *rows,
                "",
                f"Its inbox is {settings.INBOX}",
                "Drop a made-up advisory in it, and within a minute clerk has a notice and a claim to file:",
                "",
                f"  {drop}",
                "",
                "As clerk, drop these made-up invoices on a cost statement, and it proposes the purchases:",
                "",
                f"  {documents.write_invoices(settings.HOME)}",
                "\n",
            ]
        )
