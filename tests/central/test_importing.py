"""History is the same however often, and in whatever order and pieces, its logs are imported."""

import asyncio
import gzip
import os
import pty
import random
import subprocess
import tomllib
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path

import pytest
from sqlalchemy import select
from typer.testing import CliRunner

from central.store import log_history, log_rows, log_weeks, packing, rebuilding, schema
from central.store.database import connected
from gateway.logs import spill
from tests.central.test_delivery import exported
from tests.support import servers
from tests.support.live import Live
from tests.support.ward import SITE_TOML
from triage.commands import Close
from wardwave.cli import app

HEADER = "日時,ベッド,内容,状態"
ROWS = [
    "2026/4/1 9:00:05,701-1,電波切れ,発生",
    "2026/4/1 9:10:05,702-1,謎の表示 3,発生",
    "2026/4/1 9:12:05,702-1,謎の表示 3,解除",
    "2026/4/1 9:30:05,701-1,電波切れ,解除",
    "2026/4/1 11:00:05,702-2,電極確認,発生",
    "2026/4/1 11:01:05,702-2,電極確認,解除",
]
WHOLE = [("701-1", "signal_loss", 1_800), ("702-1", "other", 120), ("702-2", "electrode_off", 60)]


@pytest.fixture
def imports(db, tmp_path, site_file):
    def run(*parts, header=HEADER, more=()):
        paths = [tmp_path / f"{number}.csv" for number in range(len(parts))]
        for path, rows in zip(paths, parts, strict=True):
            path.write_text("\n".join([header, *rows]), encoding="utf-8")
        flags = ["--site", site_file, "--receiver", "rx-7e", "--db", db, "--out", tmp_path / "report.html"]
        result = CliRunner().invoke(app, ["import-log", *map(str, [*paths, *flags, *more])], catch_exceptions=False)
        assert result.exit_code == 0
        run.said = result.output
        return stored(db)

    return run


def stored(db):
    a, i = schema.alarms.c, schema.incidents.c
    with connected(db) as connection:
        alarms = connection.execute(select(a.bed, a.kind, a.ended_at - a.started_at).order_by(a.started_at)).all()
        incidents = set(connection.scalars(select(i.id)))
        confirmed = set(connection.scalars(select(i.id).where(i.settled)))
        if confirmed:  # one may be left without alarms, and its neighbours may have merged
            incidents -= set(connection.scalars(select(i.id).where(i.merged_into.is_not(None))))
        assert incidents == (set(connection.scalars(select(a.incident))) - {None}) | confirmed
    return [tuple(alarm) for alarm in alarms]


@pytest.mark.parametrize(
    "runs",
    [
        [[ROWS], [ROWS]],
        [[ROWS[3:]], [ROWS[:3]]],  # the end of the loss comes first, and in another file
        [[ROWS[:4]], [ROWS[1:]]],
        [[ROWS[2:], ROWS[:4], ROWS[2:]]],
    ],
)
def test_again_overlapping_and_in_any_order(imports, runs):
    assert [imports(*parts) for parts in runs][-1] == WHOLE


def test_a_change_of_mapping_replaces_the_earlier_reading(imports, site_file):
    imports(ROWS)
    for meaning, alarms in (("probe_off", [("702-1", "probe_off", 120)]), ("physiological", [])):
        site_file.write_text(f'{SITE_TOML}\n[mapping.alarms]\n"謎の表示 #" = "{meaning}"', encoding="utf-8")
        assert imports(ROWS) == [WHOLE[0], *alarms, WHOLE[2]]


def test_the_report_repeats_the_account_and_keeps_unknown_texts_out_of_what_to_fix(imports, tmp_path):
    imports([*ROWS[1:3], "2026/4/1 9:20:00,701-1,VT,発生", "never,701-1,VT,発生"])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Rows read" in page and "<td>0.csv</td><td>謎の表示 #</td><td>2</td>" in page and "Undetermined" not in page


def test_logs_that_the_first_release_imported_are_corrected_and_not_doubled(wardwave, tmp_path):
    released = Path(__file__).parents[1] / "fixtures" / "0001"
    (tmp_path / "old.db").write_bytes(gzip.decompress((released / "imported.db.gz").read_bytes()))
    (tmp_path / "site.toml").write_text(SITE_TOML, encoding="utf-8")
    for name, rows in (("a.csv", ROWS[:4]), ("b.csv", ROWS[4:])):
        (tmp_path / name).write_text("\n".join([HEADER, *rows]), encoding="utf-8")
    for files in (["b.csv"], ["a.csv", "b.csv"]):
        wardwave("import-log", *files, "--receiver", "rx-7e", "--db", "sqlite:///old.db")
        assert stored(f"sqlite:///{tmp_path / 'old.db'}") == WHOLE


def test_a_terminal_is_asked_about_unknown_texts_and_the_answers_are_saved(tmp_path, site_file, sqlite):
    site_file.write_text(f"# our note\n{SITE_TOML}", encoding="utf-8")
    (tmp_path / "log.csv").write_text("\n".join([HEADER, *ROWS]), encoding="utf-8")
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"y\nnonsense\nprobe_off\n")
    command = [*servers.WARDWAVE, "import-log", "log.csv", "--receiver", "rx-7e", "--db", sqlite]
    subprocess.run(command, cwd=tmp_path, stdin=terminal, stderr=terminal, check=True, timeout=120)
    os.close(terminal), os.close(keyboard)
    text = site_file.read_text(encoding="utf-8")
    assert text.startswith("# our note") and tomllib.loads(text)["mapping"]["alarms"] == {"謎の表示 #": "probe_off"}
    assert stored(sqlite)[1] == ("702-1", "probe_off", 120)


def test_a_start_and_an_end_that_are_days_apart_and_in_two_files(imports):
    start, end = [ROWS[0]], [ROWS[3].replace("4/1", "4/9")]
    assert [imports(part) for part in (start, end, start, end)][1:] == [
        [("701-1", "signal_loss", 8 * 86_400 + 1_800)]
    ] * 3


def test_a_change_of_time_zone_replaces_the_earlier_reading(imports, site_file):
    imports(ROWS)
    site_file.write_text(SITE_TOML.replace("Asia/Tokyo", "Europe/Berlin"), encoding="utf-8")
    assert imports(ROWS) == WHOLE


def busy_fortnight():
    """The rows, and the alarms that a plain reading of them gives. One loss stands over the turn of a week."""
    rng, start, rows, alarms = random.Random(3), datetime(2026, 4, 1, tzinfo=UTC), [], []
    spells = [(1_500 * n, f"70{rng.randint(1, 3)}-1", rng.choice((2, 40, 700))) for n in range(700)]
    for at, bed, length_s in sorted([*spells, (100, "704-1", 9 * 86_400)]):
        kind, text = rng.choice((("signal_loss", "電波切れ"), ("electrode_off", "電極確認")))
        edges = ((at, "発生"), (at + length_s, "解除"))
        rows += [f"{start + timedelta(seconds=s):%Y/%m/%d %H:%M:%S},{bed},{text},{edge}" for s, edge in edges]
        alarms += [(bed, kind, length_s)] * (length_s > 10)
    return rows, alarms


def test_a_long_log_is_spilled_cut_into_pieces_and_shared_out_with_the_same_result(imports, db, monkeypatch):
    rows, alarms = busy_fortnight()
    assert imports(rows) == alarms
    first = [exported(db, what) for what in ("events", "alarms", "incidents")]
    assert len(first[0]) == len(rows) and first[0] == sorted(first[0], key=lambda event: event["at"])
    monkeypatch.setattr(spill, "BATCH", 100)
    monkeypatch.setattr(rebuilding, "WORTH_SHARING_ROWS", 100)
    assert imports(rows[700:], rows[:800]) == alarms
    assert [exported(db, what) for what in ("events", "alarms", "incidents")] == first
    monkeypatch.setattr(log_weeks, "PIECE_ROWS", 300)
    assert imports(rows) == alarms


def test_the_packing_dictionary_has_not_changed():
    samples = (Path(packing.__file__).parent / "packing_1.txt").read_bytes().replace(b"\r\n", b"\n")
    assert sha256(samples).hexdigest()[:16] == "c024c66f75b135a8"


def spell_rows(spells):
    start = datetime(2026, 4, 2, 8, tzinfo=UTC)  # as written, an hour before a week's pieces meet
    edges = ((at + s, bed, edge) for at, length_s, bed in spells for s, edge in ((0, "発生"), (length_s, "解除")))
    return [f"{start + timedelta(seconds=at):%Y/%m/%d %H:%M:%S},{bed},電波切れ,{edge}" for at, bed, edge in edges]


def test_trouble_that_goes_on_for_days_over_the_turn_of_a_week_is_one_alarm_and_one_incident(imports, db):
    flickers = [(at, 3, "701-1") for at in range(-86_400, 2 * 86_400, 50)]
    (alarm,) = imports(spell_rows(flickers))
    assert alarm[1] == "spikes" and alarm[2] == pytest.approx(3 * 86_400, abs=60)
    assert len(imports(spell_rows((at, 3_500, "703-1") for at in range(5 * 86_400, 10 * 86_400, 3_600)))) == 121
    assert [incident["closed_at"][:13] for incident in exported(db, "incidents")] == ["2026-04-04T08", "2026-04-12T07"]


def test_the_next_import_finishes_a_correction_that_was_cut_short(imports, db, site_file, tmp_path, monkeypatch):
    def told():
        for command in (["problems"], ["export", "alarms"], ["report", "--out", str(tmp_path / "r.html")]):
            yield CliRunner().invoke(app, [*command, "--site", str(site_file), "--db", db]).stderr
        yield (tmp_path / "r.html").read_text(encoding="utf-8")

    imports(ROWS)
    site_file.write_text(SITE_TOML.replace("Asia/Tokyo", "Pacific/Kiritimati"), encoding="utf-8")
    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(rebuilding, "_made", lambda *_: 1 / 0)
        imports(ROWS)
    assert all("has not finished" in text for text in told())
    elsewhen = ["2026/9/1 9:00:05,701-1,電極確認,発生", "2026/9/1 9:01:05,701-1,電極確認,解除"]
    assert imports(elsewhen) == [*WHOLE, ("701-1", "electrode_off", 60)]
    assert not any("has not finished" in text for text in told())


def test_a_stray_date_does_not_make_every_week_in_between(imports, monkeypatch):
    make, pieces = log_history.make, []
    monkeypatch.setattr(
        log_history, "make", lambda site, piece, *more: pieces.append(piece) or make(site, piece, *more)
    )
    assert imports([*ROWS, "2000/4/8 9:00:00,701-1,電極確認,発生"])[1:] == WHOLE and len(pieces) <= 4


def test_correcting_one_files_bed_leaves_a_row_that_another_file_has_too(imports):
    def of_bed(bed, minute):
        rows = ["2026/4/1 10:00:05,電波切れ,120", f"2026/4/1 11:{minute}:05,電極確認,{minute}"]
        return sorted(imports(rows, header="日時,内容,継続時間", more=["--bed", bed]))

    of_bed("701-1", 20), of_bed("701-1", 30)
    first = [("701-1", "electrode_off", 20), ("701-1", "signal_loss", 120)]
    second = [("702-1", "electrode_off", 30), ("702-1", "signal_loss", 120)]
    assert of_bed("702-1", 30) == first + second
    assert of_bed("703-1", 20) == second + [("703-1", *rest) for _, *rest in first]


@pytest.mark.parametrize("files", [(ROWS[:4], ROWS), (ROWS, ROWS[:4])])
def test_a_change_of_time_zone_needs_only_the_file_that_has_all_the_rows(imports, site_file, files):
    imports(*files)
    site_file.write_text(SITE_TOML.replace("Asia/Tokyo", "Europe/Berlin"), encoding="utf-8")
    assert imports(ROWS) == WHOLE


@pytest.fixture
def confirm(address, db):
    """Closes the incident of a bed's alarm. Gives its id, and a way to ask which beds' alarms are under it."""

    async def close(incident):
        async with Live(address, db) as live:
            await (await live.session()).command(Close(incident=incident, cause="transmitter", remedy="swapped"))

    def at(bed):
        asyncio.run(close(name := next(alarm["incident"] for alarm in exported(db, "alarms") if alarm["bed"] == bed)))
        return name, lambda: sorted((alarm["bed"], alarm["incident"] == name) for alarm in exported(db, "alarms"))

    return at


def test_a_confirmed_cause_keeps_its_alarms(imports, confirm, db, site_file):
    imports(loss := spell_rows([(3_665, 300, "701-1")]))
    name, filed = confirm("701-1")
    confirmed = exported(db, "incidents")
    imports(spell_rows([(3_395, 180, "701-1")]))  # the same trouble began in the week before
    assert filed() == [("701-1", False), ("701-1", True)]
    site_file.write_text(f'{SITE_TOML}\n[mapping.beds]\n"701-1" = "702-1"', encoding="utf-8")
    imports(loss)
    assert filed() == [("701-1", False), ("702-1", True)] and name not in imports.said
    site_file.write_text(SITE_TOML.replace("Asia/Tokyo", "Europe/Berlin"), encoding="utf-8")
    imports(loss)
    assert name in imports.said and confirmed[0] in exported(db, "incidents")


def test_a_new_mapping_puts_no_other_beds_alarm_under_a_confirmed_cause(imports, confirm, site_file):
    imports(rows := [*ROWS[4:], *(row.replace("702-2", "704-1") for row in ROWS[4:])])
    _, filed = confirm("702-2")
    site_file.write_text(f'{SITE_TOML}\n[mapping.alarms]\n"電極確認" = "probe_off"', encoding="utf-8")
    assert {kind for _, kind, _ in imports(rows)} == {"probe_off"} and filed() == [("702-2", True), ("704-1", False)]
    site_file.write_text(f'{SITE_TOML}\n[mapping.beds]\n"702-2" = "701-1"\n"704-1" = "703-1"', encoding="utf-8")
    imports(rows)
    assert filed() == [("701-1", False), ("703-1", False)] and "had worked on" in imports.said


def test_one_beds_confirmed_cause_does_not_swallow_the_wards_loss(imports, confirm, db):
    others = ["701-2", "702-1", "702-2", "703-1", "704-1"]
    imports(spell_rows([(9_005, 300, "701-1")]))
    _, filed = confirm("701-1")
    for _ in range(2):
        imports(spell_rows((9_006, 300, bed) for bed in others))
        assert filed() == [("701-1", True), *((bed, False) for bed in others)]
        (wide,) = (each for each in exported(db, "incidents") if not (each["resolution"] or each["merged_into"]))
        assert {*others} <= {*wide["beds"]}


def test_a_file_that_was_stored_in_part_is_named_until_it_is_imported_again(imports, db, site_file, monkeypatch):
    def warning():
        return CliRunner().invoke(app, ["problems", "--site", str(site_file), "--db", db]).stderr

    with monkeypatch.context() as patched, pytest.raises(ZeroDivisionError):
        patched.setattr(log_rows, "save", lambda *_, **__: 1 / 0)
        imports(ROWS[:4])
    imports(ROWS[4:])
    assert "0.csv: An import of logs has not finished" in warning()
    assert imports(ROWS[:4]) == WHOLE and not warning()
