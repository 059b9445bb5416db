import os
import pty
import subprocess

import pytest

from gateway.files.registers.beds import read_beds
from tests.support.files import FORMS, save
from tests.support.servers import WARDWAVE
from triage.site import parse_site

TABLE = """
A型 配置一覧,,北山病院,,
,チャネル,配置,チャネル,配置
ゾーン2,6002,7階東側病棟 LX,5002,7階東側病棟 DS-7
,6005,7階東病棟 他社,5005,
ゾーン4,6008,別館2階HCU DS,5008,7階東側GCU
"""
BEDS = """
病棟,病室,ベッド,床数
7東,701号室,,2
,702,A,
,,B,
別館2階HCU,,H-1,
合計,合計,,5
"""


def wards(path):
    site = parse_site(path.read_text("utf-8"))
    return site, [(w.id, w.zone, w.floor, w.building, list(w.room_of)) for w in site.wards]


@pytest.mark.parametrize("form", FORMS[::4])
def test_a_site_from_a_channel_table_and_a_bed_list(wardwave, tmp_path, form):
    (tmp_path / "beds").mkdir()
    wardwave(
        "init",
        "--channels",
        save(tmp_path, TABLE, form),
        "--beds",
        save(tmp_path / "beds", BEDS, form),
        "--out",
        "s.toml",
    )
    site, found = wards(tmp_path / "s.toml")
    assert found == [
        ("7E", 2, 7, None, ["701-1", "701-2", "702-A", "702-B"]),
        ("別館2階HCU", 4, 2, "別館", ["H-1"]),
        ("7E-GCU", 4, 7, None, []),
    ]
    assert (site.site.name, len(site.transmitters), [r.hl7_listen for r in site.receivers]) == (
        "北山病院",
        5,
        ["127.0.0.1:2575", "127.0.0.1:2576"],
    )


def test_with_no_bed_list_and_no_terminal_it_asks_nothing_and_overwrites_nothing(wardwave, tmp_path):
    made = wardwave("init", "--channels", table := save(tmp_path, TABLE), "--lang", "ja")
    assert "3床(仮)" in made.out and wards(tmp_path / "site.toml")[1][0][4] == ["01", "02", "03"]
    assert "すでにあります" in wardwave("init", "--channels", table, "--lang=ja", code=2).err


def test_names_beside_places_are_not_kept_and_lists_are_read_as_wards_write_them(wardwave, tmp_path):
    (tmp_path / "c.csv").write_text(
        "さくら病院 チャネル管理表\nチャネル,配置\n6001,5階東病棟 山田太郎\n6004,5階東病棟 501 鈴木様\n6015,予備\n",
        "utf-8",
    )
    rows = (
        "501,501-1 山田太郎,|501,鈴木花子,|502(佐藤 一郎様),1,|503～504,,2人部屋|505,,個室|506,,|507,1月1日,|観察室,,1"
    )
    (tmp_path / "b.csv").write_text("部屋,寝台,床数\n" + rows.replace("|", "\n"), "utf-8")
    wardwave("init", "--channels", "c.csv", "--out", "bare.toml")
    site, found = wards(tmp_path / "bare.toml")
    assert (site.site.name, [(each[0], each[4]) for each in found]) == (
        "さくら病院",
        [("5E", ["01", "02"]), ("予備", [])],
    )
    (tmp_path / "c.csv").write_text("チャネル,配置\n6004,5階東病棟 501 鈴木様\n", "utf-8")
    made = wardwave("init", "--channels", "c.csv", "--beds", "b.csv", "--column", "bed=寝台")
    beds = ["501-1", "502-1", "503-1", "503-2", "504-1", "504-2", "505-1", "観察室-1"]
    assert wards(tmp_path / "site.toml")[1][0][4] == beds
    assert all(words in made.err for words in ("row 3: its room or bed has no number", "row 7: its number", "row 8: a"))
    kept = made.out + made.err + "".join(path.read_text("utf-8") for path in tmp_path.glob("*.toml"))
    assert not any(name in kept for name in ("山田", "鈴木", "佐藤", "一郎"))


def test_a_beds_own_words_stay_and_a_persons_go(tmp_path):
    kept = ["407 手前", "407 入口", "411 ドア寄り", "5Fリカバリー", "4階ラウンジ", "さくら", "ICU 3", "501号室窓側"]
    named = ["402-1 床田花子", "403-1室井一郎", "404-1 林", "408-1 佐藤(82)", "山田 406-1", "405-1 Yamada Taro"]
    (path := tmp_path / "b.csv").write_text("\n".join(["ベッド", *kept, *named]), "utf-8")
    beds = [bed for row in read_beds(path)[0] for bed in row.beds]
    assert beds == [*kept, "402-1", "403-1", "404-1", "408-1", "406-1", "405-1"]


def test_in_a_terminal_it_asks_for_what_it_cannot_infer(tmp_path):
    ours, theirs = pty.openpty()
    os.write(ours, "701から\n７０１－７０２×２ 710\n\n-\n7123\ny\n".encode())
    command = [*WARDWAVE, "init", "--channels", save(tmp_path, TABLE)]
    subprocess.run(
        command, cwd=tmp_path, stdin=theirs, stderr=theirs, stdout=subprocess.DEVNULL, check=True, timeout=60
    )
    assert "like 501-508x4" in os.read(ours, 1 << 16).decode()
    site, found = wards(tmp_path / "site.toml")
    assert [beds for *_, beds in found] == [["701-1", "701-2", "702-1", "702-2", "710-1"], ["01"], []]
    assert (site.paging.phs, site.receivers[0].hl7_listen) == ("7123", "0.0.0.0:2575")
    os.close(ours), os.close(theirs)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("report", "'--site' を指定してください"),
        ("report --site nowhere.toml", "nowhere.toml を読めません"),
        ("export everything", "のいずれかにしてください"),
        ("channels suggest --site x --ward y --count 0", "以上にしてください"),
        ("problems --site bad.toml", "site.name: 必須です"),
    ],
)
def test_errors_are_japanese_on_request(wardwave, tmp_path, arguments, words):
    (tmp_path / "bad.toml").write_text('[site]\nid = "x"')
    assert words in wardwave(*arguments.split(), "--lang", "ja", code=2).err
