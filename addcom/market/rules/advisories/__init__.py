"""From the System Operator's free text to events (house). docs/market-data.md says what is read, and how.

`wording` tidies a message, `times` finds and dates its times, `statements` says what it announces, and
`assembly` puts the statements of all messages together.
"""

from addcom.market.rules.advisories.assembly import Announced, Assembled, assemble
from addcom.market.rules.advisories.wording import Message, of_interest

__all__ = ["Announced", "Assembled", "Message", "assemble", "of_interest"]
