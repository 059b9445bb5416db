import pytest

from gateway.files.registers.channels import read_channels
from gateway.files.registers.equipment import read_devices
from gateway.files.registers.surveys import read_survey
from tests.support.files import FORMS, save

LIST = "チャネル,型,ゾーン,配置\n6002,A,2,7階東\n6005,A型,ゾーン2,=7階東\n1003,C,,ICU"
BY_ZONE = """
B型 配置一覧,,,,
,バンド6,,バンド5,
,チャネル,配置,チャネル,配置
ゾーン1,6002,ICU,5002,
,"(6010)z4,6",使用済,5020(z3),ICU
ゾーン2,(6012),7階東,,
"""
SURVEY = """
調査日,病棟,病室,測定点,受信レベル (dBuV),バンド1,バンド3,測定者
{},7E,701,1,{},6,9.5,金
2026/3/1,7E,702,1,71,6,7,金
"""
DEVICES = """
名称,方式,周波数(MHz),帯域幅(kHz),電力(mW),キャリアセンス
記録計,MEDS,401.5,100,0.02,あり
送信機,A型,448.6875,8.5,2,
照明,ノイズ源,,,,
"""


@pytest.mark.parametrize("form", FORMS)
def test_however_they_were_saved_tables_read_the_same(tmp_path, form):
    def read(reader, text):
        records, problems = reader(save(tmp_path, text, form))
        assert problems == []
        return records

    def channels(text):
        table = read_channels(save(tmp_path, text, form))
        assert table.problems == []
        return [(e.channel, e.channel_class, e.zone, e.place) for e in table.entries]

    assert channels(LIST.replace("=", "")) == [
        (6002, "A", 2, "7階東"),
        (6005, "A", 2, "7階東"),
        (1003, "C", None, "ICU"),
    ]
    assert channels(BY_ZONE) == [(6002, "B", 1, "ICU"), (5020, "B", 1, "ICU"), (6012, "B", 2, "7階東")]
    first, _ = read(read_survey, SURVEY.format("令和8年3月1日", 40))
    assert (first.room, first.cn_db, str(first.date), first.details) == ("701", 30.5, "2026-03-01", {"surveyor": "金"})
    assert [(d.system, d.power_mw) for d in read(read_devices, DEVICES)] == [
        ("MEDS", 0.02),
        ("A", 2),
        ("noise", None),
    ]


def test_the_checks_print_their_json_and_exit_1_on_errors(wardwave, tmp_path):
    assert wardwave("channels", "check", save(tmp_path, LIST), "--json").json["findings"] == []
    found = wardwave("channels", "check", save(tmp_path, LIST + "\n6002,A,2,x\nsix,A,2,x"), "--json", code=1).json
    assert [(f["rule"], f["channels"]) for f in found["findings"]] == [("invalid_channel", []), ("duplicate", [6002])]
    assert found["transmitters"][0] == {"channel": 6002, "class": "A", "zone": 2, "place": "7階東"}
    points = wardwave("survey", "grade", save(tmp_path, SURVEY.format("", 39)), "--json", code=1).json["points"]
    assert [(p["cn_db"], p["grade"], p["level_ok"]) for p in points] == [(29.5, "poor", True), (64, "excellent", False)]
    judged = wardwave("devices", "check", save(tmp_path, DEVICES), "--json", code=1).json["devices"]
    assert [(d["conforms"], d["carrier_sense_dbm"]) for d in judged] == [(True, -100), (False, None), (None, None)]
    assert (
        wardwave(
            "survey", "field-strength", "--reading=-67", "--unit=dBm", "--antenna-factor-db=21", "--cable-loss-db=2"
        ).out
        == "63.0 dBµV/m\n"
    )


def test_import_needs_a_second_person_and_an_export_imports_again(db, wardwave, site_file, tmp_path):
    store, table = ("--site", site_file, "--db", db), save(tmp_path, LIST)
    assert "waiting  1: replace the table" in wardwave("channels", "import", table, *store, "--user", "kim").out
    assert "second person" in wardwave("channels", "confirm", 1, *store, "--user", "Kim", code=2).err
    wardwave("channels", "confirm", 1, *store, "--user", "rin")
    for style in ("csv", "xlsx"):
        wardwave("channels", "export", *store, "--format", style, "--out", "out")
        again, first = (sorted(map(repr, read_channels(path).entries)) for path in (tmp_path / "out", table))
        assert again == first
    assert wardwave("channels", "suggest", *store, "--ward", "7E", "--count", 1).out.startswith("6016, class A")


def test_surveys_and_devices_reach_the_report(sqlite, wardwave, site_file, tmp_path):
    store = ("--site", site_file, "--db", sqlite)
    wardwave("survey", "import", save(tmp_path, SURVEY.format("2025/3/1", 50)), *store)
    assert (
        "dead zone has spread to 701"
        in wardwave("survey", "import", save(tmp_path, SURVEY.format("2026/3/1", 35)), *store).out
    )
    assert "register: 3" in wardwave("devices", "import", save(tmp_path, DEVICES), *store).out
    wardwave("report", *store, "--out", "r.html", "--until", "2026-04-01")
    page = (tmp_path / "r.html").read_text()
    assert all(
        words in page
        for words in ("701 ×", "6階西: never surveyed", "over ten years old: 7E north (2011)", "is down by up to 15 dB")
    )
