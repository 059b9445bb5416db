"""What has become of a call or an escalation. It claims no more than is known."""

from triage.records import Call, Page
from triage.settings import Paging
from triage.text import Text, verbatim


def _phone(name: Text | str, phs: str | None) -> Text:
    number = Text(", PHS {n}", " PHS {n}")(n=phs) if phs else ""
    return Text("phone {who}{n}", "{who}{n} に電話")(who=name, n=number)


def of_page(page: Page) -> Text:
    words = {
        "sending": Text("sending{to}", "送信中{to}"),
        "sent": Text("sent to {to}, not yet seen", "{to} に送信済・返答待ち"),
        "failed": Text("FAILED to reach {to}", "{to} への送信に失敗"),
    }
    return words[page.state](to=page.to)


def of_call(call: Call, paging: Paging, now: float) -> Text:
    engineer, page, steps = Text("the engineer", "技士"), call.page, paging.steps_for("calls")
    number = verbatim(f" (PHS {paging.phs})" if paging.phs else "")
    if call.seen_at is not None:
        return Text("seen by {by}", "{by} が受付済")(by=call.seen_by) + number
    if page is None:
        return Text("nobody was told: {p}", "未通知: {p}")(p=_phone(engineer, paging.phs))
    if steps and page.step + 1 >= len(steps) and (page.state == "failed" or now - page.at >= steps[-1].wait_s):
        last = _phone(steps[-1].name, steps[-1].phs) if steps[-1].phs else _phone(engineer, paging.phs)
        why = Text("NO ANSWER", "返事なし") if page.reached else Text("sending FAILED", "送信失敗")
        return Text("{why}: {p}", "{why}: {p}")(why=why, p=last)
    return of_page(page) + number
