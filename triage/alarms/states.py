"""The alarm's state machine, after ISA-18.2.

An alarm is latched: one that ends unseen stays, as `returned`, until someone acknowledges it. Shelving is a person's
decision and suppression follows from `away`; both always end, and both end by asking for a new acknowledgement.

Every change of state goes through this table. A pair that is missing changes nothing, which is why a repeat
can neither prolong a shelve nor undo an acknowledgement.
"""

from typing import Literal

from triage.records import AlarmState

Trigger = Literal[
    "acknowledge",
    "end",  # the condition is over
    "age",  # the priority rose with time alone, which whoever shelved it has allowed for
    "worsen",  # something new makes it urgent
    "remind",  # it was acknowledged a while ago, and the patient is still unwatched
    "shelve",
    "unshelve",  # by hand or by expiry
    "suppress",
    "unsuppress",
    "lapse",  # nobody needs to see it: it was over long before we heard, or a newer alarm stands for it
]

TRANSITIONS: dict[tuple[AlarmState, Trigger], AlarmState] = {
    ("unacknowledged", "acknowledge"): "acknowledged",
    ("unacknowledged", "end"): "returned",
    ("unacknowledged", "age"): "unacknowledged",
    ("unacknowledged", "worsen"): "unacknowledged",
    ("unacknowledged", "shelve"): "shelved",
    ("unacknowledged", "suppress"): "suppressed",
    ("acknowledged", "end"): "cleared",
    ("acknowledged", "age"): "unacknowledged",
    ("acknowledged", "worsen"): "unacknowledged",
    ("acknowledged", "remind"): "unacknowledged",
    ("acknowledged", "shelve"): "shelved",
    ("acknowledged", "suppress"): "suppressed",
    ("returned", "acknowledge"): "cleared",
    ("returned", "lapse"): "cleared",
    ("shelved", "end"): "cleared",
    ("shelved", "age"): "shelved",
    ("shelved", "worsen"): "unacknowledged",
    ("shelved", "unshelve"): "unacknowledged",
    ("shelved", "suppress"): "suppressed",
    ("suppressed", "end"): "cleared",
    ("suppressed", "unsuppress"): "unacknowledged",
}


def diagram() -> str:
    """The table as a Mermaid state diagram."""
    edges = [f"    {state} --> {target}: {trigger}" for (state, trigger), target in TRANSITIONS.items()]
    return "\n".join(["stateDiagram-v2", "    [*] --> unacknowledged: raise", "    [*] --> suppressed: away", *edges])
