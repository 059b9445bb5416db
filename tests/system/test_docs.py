import re

from typer.main import get_command

from tests.support.generated_docs import BLOCKS, DOCS, current
from triage.diagnosis.chart import CHART, START
from wardwave.cli import app


def test_the_generated_parts_are_current():
    pages = current()
    assert [path.name for path, text in pages.items() if path.read_text("utf-8") != text] == [], "run `make docs`"
    assert all(any(block in text for text in pages.values()) for block in BLOCKS.values())


def test_the_chart_reaches_every_question_and_never_loops():
    def reached(name, above):
        assert name not in above
        below = (target for target in CHART[name].branches.values() if isinstance(target, str))
        return {name}.union(*(reached(target, {*above, name}) for target in below))

    assert reached(START, set()) == set(CHART)


def test_every_command_and_flag_is_listed():
    page = (DOCS / "commands.md").read_text("utf-8")
    for name, command in get_command(app).commands.items():
        for verb, leaf in getattr(command, "commands", {"": command}).items():
            assert f"`{name} {verb}".strip() in page
            assert [
                flag for param in leaf.params for flag in param.opts if flag.startswith("--") and flag not in page
            ] == []


def test_every_link_leads_somewhere():
    for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
