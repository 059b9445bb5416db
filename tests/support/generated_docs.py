"""The parts of the docs that come from the code. `make docs` rewrites them, and a test keeps them current."""

import json
import re
from pathlib import Path

from triage.alarms import states as alarm_states
from triage.causes import CAUSES, KINDS
from triage.diagnosis import chart
from triage.diagnosis.checks import CHECKS
from triage.diagnosis.weights import BASE_RATES
from triage.events import EVENT
from triage.log_formats import Profile
from triage.settings import AlarmSettings, Thresholds

DOCS = Path(__file__).parents[2] / "docs"


def table(header, rows):
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def settings(model):
    fields = [(f"`{name}`", f"{f.default:g}", f.description) for name, f in model.model_fields.items() if f.description]
    return table(("Key", "Default", "Reason"), fields)


BLOCKS = {
    "states": f"```mermaid\n{alarm_states.diagram()}\n```",
    "flowchart": f"```mermaid\n{chart.diagram()}\n```",
    "alarm-settings": settings(AlarmSettings),
    "thresholds": settings(Thresholds),
    "log-profile": table(
        ("Key", "Means"),
        [(f"`{name}`", f.description.replace("|", "\\|")) for name, f in Profile.model_fields.items() if f.description],
    ),
    "kinds": table(
        ("Kind", "On the screen", "`delay_s`", "`priority`", "`high_after_s`"),
        [
            (
                f"`{k}`",
                f"{KINDS[k].en}, {KINDS[k].ja}",
                f"{p.delay_s:g}",
                p.priority,
                f"{p.high_after_s:g}" if p.high_after_s else "",
            )
            for k, p in AlarmSettings().kinds.items()
        ],
    ),
    "checks": table(
        ("Check", "Whose", "Minutes"), [(check.question.en, check.role, check.minutes) for check in CHECKS.values()]
    ),
    "base-rates": ", ".join(f"`{cause}` {rate:g}" for cause, rate in BASE_RATES.items()) + ".",
    "causes": table(
        ("`cause`", "On screen", "The nurse's first step"),
        [(f"`{c}`", f"{a.name.en} / {a.name.ja}", a.first.en) for c, a in CAUSES.items()],
    ),
}


def current():
    """Each file as it should be."""
    block = re.compile(r"(?s)(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)")
    pages = {p: block.sub(lambda m: f"{m[1]}{BLOCKS[m[2]]}\n{m[3]}", p.read_text("utf-8")) for p in DOCS.glob("*.md")}
    return pages | {DOCS / "event.schema.json": json.dumps(EVENT.json_schema(), indent=1) + "\n"}


if __name__ == "__main__":
    for path, text in current().items():
        path.write_text(text, "utf-8")
