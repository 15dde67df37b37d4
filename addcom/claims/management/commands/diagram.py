from typing import Any

from addcom.claims.models import Claim
from addcom.core import commands


class Command(commands.Command):
    help = "Print a claim's states and transitions as a Mermaid diagram."

    def handle(self, **_: Any) -> None:
        arrows = set()
        for step in Claim().get_all_state_transitions():  # type: ignore[attr-defined]
            who = f" ({', '.join(step.custom['by'])})" if step.custom["by"] else ""
            arrows.add(f"    {step.source} --> {step.target}: {step.custom['label']}{who}")
        self.stdout.write("\n".join(["stateDiagram-v2", "    [*] --> draft", *sorted(arrows)]))
