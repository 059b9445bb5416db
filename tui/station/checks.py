"""The nurse's checks, the most telling first, and her way to say that a named cause is not it."""

from triage.causes import CAUSES
from triage.commands import Reply
from triage.diagnosis.checks import CHECKS, NOT_IT
from triage.diagnosis.verdict import first_step, open_checks
from triage.records import Incident
from triage.text import InputError, Text, listed
from tui.parts.dialogs import Choice, Notice
from tui.parts.shell import Shell
from tui.parts.styles import HEAD, line, lines

_ENGINEERS = Text(
    "The other checks are the engineer's: close this and press e.", "残りの点検は技士が行います。閉じて e で連絡。"
)


async def first_checks(app: Shell, incident: Incident) -> None:
    """Asks until a cause is named, and then only if she wants to go on."""
    skipped: set[str] = set()
    while True:
        remaining = [name for name in open_checks(incident, "nurse") if name not in skipped]
        if incident.cause == "undetermined" and not remaining:
            content = [
                line(app.t(first_step(incident)), HEAD),
                *(line(app.t(s)) for s in (*incident.suspects, _ENGINEERS)),
            ]
            app.push_screen(Notice(CAUSES[incident.cause].name, lines(content)))
            return
        wish = "checks" if incident.cause == "undetermined" else await _show_cause(app, incident, bool(remaining))
        if wish == NOT_IT:
            check, value = NOT_IT, str(incident.cause)
        elif wish == "checks" and (answer := await _ask(app, incident, remaining[0])) is not None:
            check, value = remaining[0], answer
            skipped.add(check)
        else:
            return
        if value:
            try:
                await app.session.command(Reply(incident=incident.id, check=check, value=value))
            except InputError as error:
                app.tell(error.text, trouble=True)
                return
            incident = app.session.incidents.get(incident.id, incident)


def _heading(incident: Incident, words: Text) -> Text:
    return Text("{b}: {w}", "{b}: {w}")(b=listed(incident.beds or incident.channels, 4) or "-", w=words)


async def _show_cause(app: Shell, incident: Incident, more_checks: bool) -> str | None:
    options = {"done": Text("Understood", "了解"), NOT_IT: Text("That is not it", "原因が違う")}
    if more_checks:
        options["checks"] = Text("Answer the next check", "次の点検に答える")
    notes = [first_step(incident), *incident.suspects[:4]]
    return await app.push_screen_wait(Choice(_heading(incident, CAUSES[incident.cause].name), options, notes))


async def _ask(app: Shell, incident: Incident, name: str) -> str | None:
    options = CHECKS[name].labels | {"": Text("skip", "とばす")}
    return await app.push_screen_wait(Choice(_heading(incident, CHECKS[name].question), options, incident.suspects[:4]))
