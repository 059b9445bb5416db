"""Sends nurses' calls, and high alarms that nobody acknowledges, to people: step by step until somebody has them."""

import asyncio
import logging
import os
from collections.abc import Callable, Iterable
from functools import partial

from central.service.worker import Worker
from triage.causes import KINDS
from triage.commands import PagedAlarms, PagedCall
from triage.engine.engine import Engine
from triage.records import Alarm, Call, Incident, Page
from triage.settings import Paging, PagingStep
from triage.text import InputError, Text, joined, verbatim
from triage.times import duration

CHECK_S = 0.25
SEND_S = 20  # an attempt that takes longer has failed
RETRY_S = 60  # of the last step, while it fails
GIVE_UP_S = 12 * 3_600  # on a call: by then another shift has it from the handover
LISTED_ALARMS = 10
Paged = PagedCall | PagedAlarms

log = logging.getLogger("wardwave.central")


def send(step: PagingStep, title: str, body: str) -> bool:
    """True if any of its addresses took the message."""
    import apprise

    logging.getLogger("apprise").setLevel(logging.CRITICAL)  # its lines can show an address, with its secret
    services = apprise.Apprise([os.path.expandvars(url) for url in step.urls])
    results = services.notify(body, title, apprise.NotifyType.WARNING, apprise.NotifyFormat.TEXT, timeout=SEND_S - 2)
    return any(results)


def check_addresses(paging: Paging) -> None:
    for step in filter(None, (*paging.steps, paging.last_resort)):
        import apprise

        logging.getLogger("apprise").setLevel(logging.CRITICAL)
        urls = [os.path.expandvars(url) for url in step.urls]
        if not urls or any("${" in url or not apprise.Apprise().add(url) for url in urls):
            words = Text(
                "paging: “{n}” needs urls that Apprise knows, with every ${{VARIABLE}} in them set",
                "paging: 「{n}」には Apprise が対応する urls が必要です(${{変数}} も設定してください)",
            )
            raise InputError(words(n=step.name))


def next_step(page: Page | None, steps: list[PagingStep], now: float) -> int | None:
    """A step that fails hands on at once, and one that was delivered after its wait."""
    if page is None or page.step < 0:
        return 0 if steps else None
    if page.step + 1 >= len(steps):
        return len(steps) - 1 if steps and page.state == "failed" and now - page.at >= RETRY_S else None
    return page.step + 1 if page.state == "failed" or now - page.at >= steps[page.step].wait_s else None


class Pager:
    """What it has done is on the calls and alarms themselves, so it goes on from there after a restart."""

    def __init__(self, engine: Engine, paging: Paging, done: Callable[[Paged, Incident | None], None]) -> None:
        self._engine, self._paging, self._done = engine, paging, done
        self._calls: dict[str, Incident] = {}
        self._busy: set[str] = set()  # calls and alarms whose page is on its way, or not yet recorded

    def notice(self, incidents: Iterable[Incident]) -> None:
        for incident in incidents:
            if incident.call and incident.call.page and incident.call.seen_at is None and not incident.merged_into:
                self._calls[incident.id] = incident
            else:
                self._calls.pop(incident.id, None)

    def recorded(self, action: Paged, *, refused: bool) -> None:
        if refused and isinstance(action, PagedCall):
            self._calls.pop(action.incident, None)  # or the same step would be sent again and again
        self._busy -= {action.incident} if isinstance(action, PagedCall) else action.alarms.keys()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as sending:
            while True:
                await asyncio.sleep(CHECK_S)
                now, steps = self._engine.now, self._paging.steps_for("calls")
                for incident in [each for each in self._calls.values() if each.id not in self._busy]:
                    if (call := incident.call) is None or now - call.at > GIVE_UP_S:
                        del self._calls[incident.id]
                    elif (step := next_step(call.page, steps, now)) is not None:
                        self._busy.add(incident.id)
                        sending.create_task(self._page_call(incident, call, steps, step))
                for step, alarms in self._unanswered(now).items():
                    self._busy.update(alarm.id for alarm in alarms)
                    sending.create_task(self._page_alarms(alarms, {a.id: a.revision for a in alarms}, step))

    def _unanswered(self, now: float) -> dict[int, list[Alarm]]:
        due, steps = dict[int, list[Alarm]](), self._paging.steps_for("alarms")
        for alarm in self._engine.open_alarms() if steps else ():
            waiting = alarm.priority == "high" and alarm.state == "unacknowledged" and alarm.id not in self._busy
            if waiting and (alarm.page or now - alarm.sounded_at >= self._paging.alarms_after_s):  # noqa: SIM102
                if (step := next_step(alarm.page, steps, now)) is not None:
                    due.setdefault(step, []).append(alarm)
        return due

    async def _page_call(self, incident: Incident, call: Call, steps: list[PagingStep], step: int) -> None:
        title = Text("Wardwave: {w} calls the engineer", "Wardwave: {w} から技士呼出")(w=self._ward(incident.ward))
        page = await self._attempt(steps, step, call.page, title, call.report)
        latest = self._calls.get(incident.id, incident)
        if latest.call and latest.call.at == call.at:
            self._done(PagedCall(incident=incident.id, page=page), latest)
        else:
            self._busy.discard(incident.id)  # the nurse has called anew meanwhile

    async def _page_alarms(self, alarms: list[Alarm], revisions: dict[str, int], step: int) -> None:
        title = Text("Wardwave: high alarms with no answer: {n}", "Wardwave: 未応答の高優先度アラーム {n}件")(
            n=len(alarms)
        )
        places = (
            verbatim(f"{self._ward(a.ward)} {a.bed or a.channel or a.receiver} ")
            + KINDS[a.kind]
            + verbatim(f" {duration(self._engine.now - a.started_at)}")
            for a in alarms[:LISTED_ALARMS]
        )
        page = await self._attempt(self._paging.steps_for("alarms"), step, alarms[0].page, title, joined(places))
        self._done(PagedAlarms(alarms=revisions, page=page), None)

    def _ward(self, name: str) -> str:
        return ward.name if (ward := self._engine.site.ward.get(name)) else name

    async def _attempt(self, steps: list[PagingStep], step: int, last: Page | None, title: Text, body: Text) -> Page:
        worker, language = Worker(), self._paging.language
        try:
            sending = worker.submit(partial(send, steps[step], title.to(language), body.to(language)))
            sent = await asyncio.wait_for(sending, SEND_S)
        except Exception:  # whatever a service's plug-in raises, the next step must be tried
            sent = False
        finally:
            worker.stop()
        if not sent:
            log.error("paging %s failed", steps[step].name)
        reached = sent or bool(last and last.reached)
        return Page(self._engine.now, "sent" if sent else "failed", step, steps[step].name, reached)
