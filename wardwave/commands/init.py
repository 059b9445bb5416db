"""`wardwave init`."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from triage.radio import rules
from triage.radio.channels import is_channel
from triage.site import parse_site
from triage.spelling import whole
from triage.text import InputError, Text, located, verbatim
from wardwave import options

if TYPE_CHECKING:
    from gateway.files.site_draft import SiteDraft, WardDraft

FIRST_PORT = 2575
_NO_WARD = re.compile(
    r"予備|修理|点検中|貸出|在庫|倉庫|保管|[MC]E(室|センター)|臨床工学|spare|repair|stor(e|age)", re.I
)
T = TypeVar("T")
_REMARK = Text(
    "Made by `wardwave init`. docs/site-file.md describes every key.",
    "`wardwave init` で作成。各項目の説明は docs/site-file.md。",
)
_STAND_INS = Text(
    "These beds are stand-ins, one for each transmitter. Put in the real rooms and beds.",
    "送信機1台につき1床の仮のベッドです。実際の病室とベッドに書き換えてください。",
)


def init(
    channels: Annotated[Path, typer.Option(metavar="FILE", help="The channel table, in any layout.")],
    beds: Annotated[Path | None, typer.Option(metavar="FILE", help="Ward, room, and bed or number of beds.")] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new file.")] = Path("site.toml"),
    name: Annotated[str | None, typer.Option(help="The hospital's. By default, the table's title gives it.")] = None,
    timezone: str = "Asia/Tokyo",
    columns: Annotated[
        list[str] | None, typer.Option("--column", metavar="FIELD=HEADING", help="Or its number.")
    ] = None,
) -> None:
    """Make a site file from the tables that you already have. In a terminal it asks for what they do not say."""
    from gateway.files.registers.beds import BEDS
    from gateway.files.registers.channels import read_channels
    from gateway.files.site_draft import SiteDraft

    if out.is_file() and out.stat().st_size:
        raise InputError(
            Text("{p} exists already; choose another name", "{p} はすでにあります。別の名前にしてください")(p=out)
        )
    of_beds = [pair for pair in columns or () if pair.partition("=")[0] in BEDS]
    table = read_channels(channels, [pair for pair in columns or () if pair not in of_beds])
    usable = [entry for entry in table.entries if is_channel(entry.channel, entry.channel_class) and not entry.reserved]
    options.report_problems(channels, table.problems)
    draft = SiteDraft(name or table.hospital, timezone, options.words(_REMARK))
    draft.add_transmitters(usable)
    if beds:
        _add_beds(draft, beds, of_beds)
    if not draft.wards:
        raise InputError(located(channels, Text("it holds no transmitter", "送信機がありません")))
    host = _interview(draft, rooms_known=beds is not None) if sys.stdin.isatty() and sys.stderr.isatty() else None
    for ward in draft.wards if host is None and beds is None else ():
        _stand_ins(ward)
    for port, ward in enumerate((ward for ward in draft.wards if ward.rooms), FIRST_PORT):
        ward.hl7_listen = f"{host or '127.0.0.1'}:{port}"
    draft.name = draft.name or "Hospital"
    draft.wards.sort(key=lambda ward: not ward.rooms)
    site = parse_site(toml := draft.toml())
    with options.output(out) as file:
        file.write(toml.encode())
    options.show(*map(_account, draft.wards))
    for breach in (each for each in rules.check(table.entries, None, site) if each.severity == "error"):
        options.say(options.finding(breach.severity, breach.rule, breach.message))
    if table.barred or any(
        each.reserved or each.channel_id or each.hospital_id or each.old_spurious for each in table.entries
    ):
        more = Text(
            "bars, reservations and IDs are not in a site file; add them with `wardwave channels import`",
            "使用禁止・予約・ID機能は設定ファイルに入りません。`wardwave channels import` で取り込んでください",
        )
        options.say(more)
    done = Text(
        "wrote {p}, with {n} beds. Next: wardwave run --site {p}",
        "{p} に保存しました({n}床)。次は: wardwave run --site {p}",
    )
    options.say(done(p=out, n=sum(len(ward.room_of) for ward in site.wards)))


def _add_beds(draft: "SiteDraft", path: Path, columns: list[str]) -> None:
    from gateway.files.registers.beds import read_beds

    rows, problems = read_beds(path, columns)
    options.report_problems(path, problems)
    for row in rows:
        if not row.ward and len(draft.wards) > 1:
            raise InputError(located(path, Text("it needs a column for the ward (病棟)", "「病棟」の列が必要です")))
        ward = draft.wards[0] if draft.wards and not row.ward else draft.ward_at(row.ward)
        for bed in row.beds:
            if any(bed in known for known in ward.rooms.values()):
                options.say(located(path, Text("bed {b} is listed twice", "ベッド {b} が重複しています")(b=bed)))
            else:
                ward.add_bed(bed, row.room)


def _stand_ins(ward: "WardDraft") -> None:
    if _NO_WARD.search(ward.name):
        return
    ward.remark = options.words(_STAND_INS)
    ward.rooms = {f"{n:02}": [f"{n:02}"] for n in range(1, len(ward.transmitters) + 1)}


def _account(ward: "WardDraft") -> Text:
    beds = sum(map(len, ward.rooms.values()))
    words = Text("{w}: zone {z}, {t} transmitters, {b} beds", "{w}: ゾーン{z}、送信機{t}台、{b}床")
    said = words(w=" ".join(dict.fromkeys((ward.id, ward.name))), z=ward.zone or "?", t=len(ward.transmitters), b=beds)
    said += Text(" (stand-ins)", "(仮)") if ward.remark else verbatim("")
    return said + (verbatim(f", HL7 {ward.hl7_listen}") if beds else Text(", not monitored", "、監視対象外"))


def _ask(question: Text, understand: Callable[[str], T]) -> T:
    while True:
        try:
            return understand(options.ask(question + verbatim(": ")) or "")
        except InputError as error:
            options.say(error.text)


def _interview(draft: "SiteDraft", *, rooms_known: bool) -> str:
    """Gives the address at which monitors will find this PC."""
    draft.name = draft.name or _ask(Text("The hospital's name", "病院名"), str)
    if not rooms_known:
        options.say(
            Text(
                "Give each ward's rooms and beds, such as `501-508x4 510x1`. Enter makes a stand-in bed for each "
                "transmitter, and `-` leaves the ward unmonitored.",
                "病棟ごとに病室と床数を入力します(例: `501-508x4 510x1`)。Enter のみは送信機ごとの仮ベッド、"
                "`-` は監視対象外です。",
            )
        )
    for ward in draft.wards:
        if not rooms_known and (rooms := _ask(verbatim(ward.name), _rooms)) is not None:
            ward.rooms = rooms
        elif not rooms_known:
            _stand_ins(ward)
        if ward.rooms and ward.zone is None:
            ward.zone = _ask(Text("{w}: its zone, 1 to 10 (optional)", "{w} のゾーン(1〜10、任意)")(w=ward.name), _zone)
    draft.phs = _ask(Text("The engineer's PHS number (optional)", "技士のPHS番号(任意)"), str)
    network = Text(
        "Will monitors send HL7 to this PC over the network? [y/N]",
        "モニタからネットワーク経由でHL7を受信しますか [y/N]",
    )
    return "0.0.0.0" if _ask(network, options.is_yes) else "127.0.0.1"


def _zone(typed: str) -> int | None:
    if typed and not 1 <= whole(typed) <= 10:
        raise InputError(Text("a zone is 1 to 10", "ゾーンは1〜10です"))
    return whole(typed) if typed else None


def _rooms(typed: str) -> dict[str, list[str]] | None:
    from gateway.files.registers.beds import numbered, rooms_in

    rooms: dict[str, list[str]] = {}
    for word in re.findall("[^ ,、]+", typed) if typed not in ("-", "ー") else ():
        found = re.fullmatch(r"(\D{0,20}\d{1,5})([-~〜ー]\D{0,20}\d{1,5})?(?:[xX×*](\d{1,3}))?", word)
        names = rooms_in(named := found[1] + (found[2] or "")) if found else []
        if not found or (found[2] and names == [named]):
            raise InputError(
                Text("write “{w}” like 501-508x4", "「{w}」は 501-508x4 のように入力してください")(w=word[:30])
            )
        rooms |= {room: numbered(room, int(found[3] or 1)) for room in names}
    return rooms if typed else None
