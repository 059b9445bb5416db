"""The sources' own forms, read and written."""

from dataclasses import replace
from datetime import date

import pytest
import xlsxwriter
from PIL import Image

from central.paper import channel_forms, survey_forms
from gateway.files.registers.channels import read_channels
from gateway.files.registers.equipment import read_plant
from gateway.files.registers.surveys import read_survey
from tests.support.files import FORMS, save
from tests.support.ward import SITE, SITE_TOML
from triage.radio.register import Barred, Register, Registered
from triage.radio.surveys.points import Point
from triage.text import InputError
from wardwave.tables import write_channels, write_sheets

RECORD = """
点検記録表,,,,,,
測定日,2026,年,3,月,9,日
測定者名,金,測定者所属,ME室,病棟名,7階東病棟,
スペアナの設定,RBW,VBW,,,,
,10 kHz,3 kHz,,,,
ノイズフロア,BAND1,BAND2,BAND3,BAND4,BAND5,BAND6
レベル,4,4,8 dBμV,4,4,5
,,分配無し,70 dBμV以下,,,
,○,2分配の場合,66 dBμV以下,,,
送信点 (図面に対応),部屋名,受信電圧の絶対値 (dBμV)【2】,判定,CN比 (dB)【2】-【1】,判定,
1,701,67,NG,59,優良,
2,702,,OK・NG,28,不良,
3,703,,OK・NG,,良好,
4,,,OK・NG,,不良・良好・優良,
"""
BY_DAY = """
病棟,7E,,,
,,受信状態(○、△、×)またはC/N(dB),,
場所,測定点,調査日1,調査日2,調査日3
,,(2026/3/2),(2026/3/3),( )
701,窓側,○,△,
,入口,35,〇 41,
トイレ,,×,-,
"""
CHECKLIST = """
使用場所,A型 CH番号,B型 CH番号,C型 CH番号,D型 CH番号,使用場所,A型 CH番号,B型 CH番号,C型 CH番号,D型 CH番号
,4001,,,,7E,6001,,,
ICU,4002,○4002,,,,6002,6002,,
欠番,4003,,4003,,6W(予約),,,6003,
使用場所,CH番号,占有するCH幅
手術室,2021,2001〜2041
,2061,2041〜2081
"""
COMBINATIONS = """
B型・バンド4 無線チャンネル組合せ表,,,,
使用中,ゾーン2・・赤色ラベル,,場所,7E
,チャンネル番号,備考,,
×,4004,,,
,(4012),,,
"""
LABELS = """
チャネル,区分,配置,備考
CH 4005/4001〜4009,,ICU,
6002,区分 A 型,7E,使用禁止は解除済み
3011,,,離床センサのため使用禁止
3012,,未使用,
"""
PLANT = """
病棟,番号,種別,接続先,担当病室,利得(dB),設置年,電源
7E,B1,ブースター,モニタ,,20,平成26年,非常用電源
7E,A1,アンテナ,B1,701 702,,2020,
"""


def channels(path):
    table = read_channels(path)
    assert table.problems == []
    return [(e.channel, e.channel_class, e.place, e.reserved) for e in table.entries], table.barred


@pytest.mark.parametrize("form", FORMS)
def test_the_forms_read_the_same_however_they_were_saved(tmp_path, form):
    points, problems = read_survey(save(tmp_path, RECORD, form))
    assert problems == [] and {(p.date, p.ward, p.splitter, p.noise_dbuv) for p in points} == {
        (date(2026, 3, 9), "7階東病棟", True, 8)
    }
    assert [(p.cn_db, p.grade, p.level_ok) for p in points] == [
        (59, "excellent", False),
        (28, "poor", None),
        (None, "good", None),
    ]
    assert points[0].details == {"surveyor": "金", "affiliation": "ME室", "settings": "RBW 10 kHz, VBW 3 kHz"}
    points, problems = read_survey(save(tmp_path, BY_DAY, form))
    assert problems == [] and [(p.ward, p.room, p.date.day, p.cn_db, p.grade) for p in points] == [
        ("7E", "701", 2, None, "good"),
        ("7E", "701", 3, None, "poor"),
        ("7E", "701", 2, 35, "good"),
        ("7E", "701", 3, 41, "excellent"),
        ("7E", "トイレ", 2, None, "poor"),
    ]
    listed = [
        (6001, "A", "7E", False),
        (4002, "B", "ICU", False),
        (6003, "C", "6W", True),
        (2021, "E", "手術室", False),
    ]
    assert channels(save(tmp_path, CHECKLIST, form)) == (listed, {4003: "other"})
    assert channels(save(tmp_path, COMBINATIONS, form)) == ([(4004, "B", "7E", False)], {})
    assert channels(save(tmp_path, LABELS, form)) == (
        [(4005, "D", "ICU", False), (6002, "A", "7E", False)],
        {3011: "telecontrol"},
    )
    (booster, antenna), _ = read_plant(save(tmp_path, PLANT, form))
    assert (booster.part.installed, booster.part.power, booster.part.feeds, antenna.part.rooms) == (
        2014,
        "emergency",
        None,
        ("701", "702"),
    )


def test_what_is_ambiguous_or_contradictory_gets_a_message(tmp_path):
    assert "could be class A, B" in read_channels(save(tmp_path, CHECKLIST.replace("○", ""))).problems[0].en
    assert "disagree" in read_channels(save(tmp_path, LABELS.replace("4009,,", "4009,C,"))).problems[0].en
    with pytest.raises(InputError, match="whether the analyser had a splitter"):
        read_survey(save(tmp_path, RECORD.replace("○", "")))
    points, problems = read_survey(save(tmp_path, RECORD.replace("67,NG,59", "30,OK,59")))
    assert points[0].grade == "poor" and "the lower was taken" in problems[0].en
    assert "not a date" in read_survey(save(tmp_path, BY_DAY.replace("2026/3/3", "3/3")))[1][0].en


POINTS = [
    Point("701", 45, [4, 4, 8, 4, 4, 5], "1", "7E", date(2026, 3, 2), True, {"surveyor": "=金", "monitor": "M-1"}),
    Point("702", 30, [4, 4, 8, 4, 4, 5], "2", "7E", date(2026, 3, 2), True),
    Point("701", 50, [6], "1", "7E", date(2026, 3, 3)),
    Point("702", 69, [12], "2", "7E", date(2026, 3, 3)),
    Point("703", point="3", ward="7E", date=date(2026, 3, 3), mark="△"),
]


@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.parametrize("form", ["aij", "guide"])
def test_a_filled_sheet_reads_back_and_a_blank_one_says_so(tmp_path, form, language):
    register, path = Register(surveys=POINTS), tmp_path / "sheet.xlsx"
    write_sheets(survey_forms.filled(SITE, SITE.wards[0], register, form, None), path, language)
    points, problems = read_survey(path)
    fields = (
        "date",
        "room",
        "point",
        "cn_db",
        "grade",
        *(("level_ok", "splitter", "floors_dbuv") if form == "aij" else ()),
    )
    again, first = (sorted(tuple(getattr(p, name) for name in fields) for p in each) for each in (points, POINTS))
    assert (again, problems, {point.ward for point in points}) == (first, [], {"7階東"})
    assert form == "guide" or points[0].details == POINTS[0].details | {"facility": "試験病院"}
    write_sheets(survey_forms.blank(SITE, SITE.wards[0], register, form), path, language)
    with pytest.raises(InputError, match="holds no reading"):
        read_survey(path)


def test_the_checklist_and_the_table_read_back(tmp_path):
    entries = [
        Registered(6002, "A", 2, "7E", channel_id=True, hospital_id="12", consent="Sato", old_spurious=False),
        Registered(4004, "B", None, "6W", reserved=True, contract=date(2026, 2, 1)),
        Registered(1005, "D", None, "ICU"),
        Registered(2021, "BAN", None, "ICU"),
    ]
    register, path = Register(entries, barred=[Barred(3002, "foreign", 0, "kim")]), tmp_path / "out.xlsx"
    write_sheets(channel_forms.checklist(SITE, register), path, "ja")
    listed, barred = channels(path)
    assert (sorted(listed), barred) == (
        sorted((e.channel, e.channel_class, e.place, e.reserved) for e in entries),
        {3002: "foreign"},
    )
    write_channels(SITE, entries, path, "xlsx")
    assert read_channels(path).entries == sorted(entries, key=lambda entry: entry.channel)
    labels = channel_forms.labels(SITE, Register([replace(entries[2], place="7E <b>")]), "7E", "ja")
    assert all(words in labels for words in ("ゾーン 2", "CH 1005", "1001～1009 区分 D", "#d23c46", "&lt;b&gt;"))


def test_the_report_draws_on_the_floor_plan_or_says_why_not(wardwave, sqlite, tmp_path):
    (folder := tmp_path / "site").mkdir()
    toml = SITE_TOML.replace("floor = 7", 'floor = 7\nplan = { image = "7e.jpg" }').replace(
        '"701-2"],', '"701-2"], at = [50, 40],'
    )
    (folder / "site.toml").write_text(toml, encoding="utf-8")
    store = ("--site", folder / "site.toml", "--db", sqlite)
    wardwave("survey", "import", save(tmp_path, RECORD), *store)

    def report():
        wardwave("report", *store, "--until", "2026-04-01")
        return (tmp_path / "report.html").read_text()

    assert "7e.jpg cannot be read" in report()
    Image.new("RGB", (400, 100), "white").save(folder / "7e.jpg")
    page = report()
    assert (
        'viewBox="0 0 400 100"' in page
        and '<text x="50.0"' in page
        and "702 ×" in page
        and "over the limit of 66" in page
    )


def test_the_commands_for_the_plant_a_scan_and_the_checklist(wardwave, sqlite, site_file, tmp_path):
    store = ("--site", site_file, "--db", sqlite)
    assert "└ antenna A1 → 701, 702" in wardwave("plant", "import", save(tmp_path, PLANT), *store).out
    assert [f["rule"] for f in wardwave("plant", "check", *store, "--json").json["wards"][0]["findings"]] == ["age"]
    rows = "".join(f"{448.6 + n / 80:.4f},{40 if n in (7, 10) else 5}\n" for n in range(100))  # 6002 and 6005
    sweep = save(tmp_path, "Frequency (MHz),Level (dBuV)\n" + rows)
    found = wardwave("channels", "scan", sweep, *store, "--bar", "--json").json
    assert ([each["channels"] for each in found["carriers"]], found["unswept"]) == ([[6005]], [1, 2, 3, 4, 5])
    assert wardwave("channels", "suggest", *store, "--ward", "7E", "--count", 1).out.startswith("6016")
    wardwave("checklist", "confirm", "manager", "佐藤", *store, "--user", "kim")
    assert "[適] 電波管理担当者の任命: 佐藤(" in wardwave("checklist", "show", *store, "--lang", "ja").out


@pytest.mark.parametrize(
    ("sheet", "readings"),
    [
        (
            "病室,調査日1,,再調査(2026/3/9)\n,2026/3/2(月),,\n,午前,午後,\n701,○,×,18",
            [(2, "good"), (2, "poor"), (9, "poor")],
        ),
        ("調査日,病室,C/N(窓側),C/N(入口)\n2026/3/2,701,42,18", [(2, "excellent"), (2, "poor")]),
        ("調査日,病室,C/N,判定\n2026/3/2,701,35,×\n,〃,35,○", [(2, "poor"), (2, "good")]),
        ("調査日,病室,レベル,ノイズ\n2026/3/2,701,測定不能,5", [(2, "poor")]),
        (
            "".join(
                f"測定日,2026/3/{day}\nノイズ,{floor}\n部屋名,受信電圧\n701,50\n" for day, floor in ((2, 5), (3, 30))
            ),
            [(2, "excellent"), (3, "poor")],
        ),
    ],
)
def test_no_reading_of_a_sheet_is_lost(tmp_path, sheet, readings):
    points, problems = read_survey(save(tmp_path, sheet))
    assert ([(p.date.day, p.grade) for p in points], {p.room for p in points}, problems) == (readings, {"701"}, [])


def test_readings_that_are_not_read_are_named(tmp_path):
    _, problems = read_survey(save(tmp_path, "病室,C/N,夜間,判定\n701,42,×,\n702,45,○,NG"))
    assert ["夜間" in problems[0].en, "marked NG" in problems[1].en] == [True, True]


def test_a_place_holds_for_the_rows_that_its_cell_spans(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "merged.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate((["場所", "チャネル"], ["", 6002], ["", 6005])):
            sheet.write_row(number, 0, row)
        sheet.merge_range(1, 0, 2, 0, "7E")
    sparse = save(tmp_path, "使用場所,A型 CH番号,B型 CH番号\n7E,6002,\n,6005,")
    assert channels(path) == channels(sparse) == ([(6002, "A", "7E", False), (6005, "A", "7E", False)], {})


def test_only_a_note_that_bars_its_own_channel_does(tmp_path):
    notes = "チャネル,配置,備考\n6002,7E,MRI室では使用禁止\n6005,7E,旧6001は欠番\n"
    notes += "3001〜3002,使用禁止,テレコン\n6016,7E,使用禁止"
    listed, barred = channels(save(tmp_path, notes))
    assert (len(listed), barred) == (3, {3001: "telecontrol", 3002: "telecontrol", 6016: "other"})
