"""Each maker's format, and what becomes of each row. The logs are made up."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.vocabulary import Vocabulary
from tests.support.files import FORMS, save
from tests.support.logs import read, spells
from tests.support.ward import SITE
from triage.log_formats import Profile
from triage.text import InputError

FUKUDA = """
 No., 時刻, 床番号, コード, 発生要因, 値, 継続時間, レベル
 7, 2026/4/1 9:30, CH6002, 0x6000, ■退床, ---, , 
 6, 2026/4/1 9:25, CH6002, 0x3001, (設定変更 閾値) 心拍数上限設定変更, ---, , 
 5, 2026/4/1 9:20, CH6002, 0x2099, (ｱﾗｰﾑ発生) 未知の機器異常, ---, 12, M(TECH_)
 4, 2026/4/1 9:15, CH6002, 0x0899, (ｱﾗｰﾑ発生) 未知の不整脈, ---, 9, H(ARRHY)
 3, 2026/4/1 9:10, CH6002, 0x000F, (ｱﾗｰﾑ発生) 無呼吸上限, ---, 20, H(MEAS_)
 2, 2026/4/1 9:05, CH6002, 0x2006, (ｱﾗｰﾑ発生) ＳｐＯ2センサ確認, ---, 45, L(TECH_)
 1, 2026/4/1 9:00, CH6002, 0x2000, (ｱﾗｰﾑ発生) 電極確認, ---, 700, L(TECH_)
[END],,,,,,,
"""  # noqa: W291


@pytest.mark.parametrize("form", FORMS)
def test_fukudas_type_column_wins_and_settings_are_operations(tmp_path, form):
    events, account, problems = read(save(tmp_path, FUKUDA, form))
    assert spells(events) == [(6002, "electrode_off", 700), (6002, "other", 12), (6002, "probe_off", 45)]
    assert (account.profile, problems, account.unknown) == ("fukuda", [], {"未知の機器異常": 1})
    assert account.counts == {"read": 8, "technical": 3, "physiological": 2, "operations": 3, "unknown": 0, "bad": 0}


@pytest.mark.parametrize(
    "text",
    [
        """Date,Bed Label,Action
2026-04-02 00:12:00,701-1,ECG Leads Off Ended.
2026-04-02 00:03:00,701-1,** HR 131 > 120 Ended.
2026-04-02 00:02:00,701-1,Silence
2026-04-02 00:01:00,701-1,** HR 125 > 120 Generated at 00:00:58.
2026-04-02 00:00:03,701-1,ECG Leads Off Generated at 23:59:00.
2026-04-01 22:00:00,701-2,No Signal Ended.""",
        """Zeit;Bettname;Aktion
02.04.2026 00:12:00;701-1;EKG Elektrdn ab beendet.
02.04.2026 00:02:00;701-1;Alarm- oder Störungston wurde beendet.
02.04.2026 00:00:03;701-1;EKG Elektrdn ab generiert um 23:59:00.""",
    ],
)
def test_an_audit_log_pairs_its_starts_and_ends_across_midnight(tmp_path, text):
    (path := tmp_path / "audit.csv").write_text(text)
    events, account, _ = read(path)
    assert (account.profile, spells(events)) == ("philips", [("701-1", "electrode_off", 780)])


def test_a_mindray_list(tmp_path):
    text = "Bed No,Alarm Start Time,Alarm End Time,Alarm Description\n"
    text += "701-1,2026-04-01 09:00:00,2026-04-01 09:01:00,*ECG Lead Off\n"
    text += "701-1,2026-04-01 09:00:00,2026-04-01 09:01:00,**HR Too High"
    events, account, _ = read(save(tmp_path, text))
    assert (account.profile, spells(events)) == ("mindray", [("701-1", "electrode_off", 60)])
    assert account.counts["physiological"] == 1


def test_a_file_with_no_header_and_no_bed(tmp_path):
    path = save(tmp_path, "2026-04-01 09:00:00,Leads off,DRI_PR2\n2026-04-01 09:05:00,Brady,DRI_PR3")
    with pytest.raises(InputError, match="give --bed"):
        read(path)
    assert [spell[:2] for spell in spells(read(path, bed="701-1")[0])] == [("701-1", "electrode_off")]
    path = save(tmp_path, "30,NO SIGNAL,2026-04-01 09:00:00\n40,NO SIGNAL,2026-04-01 09:05:00")
    events = read(path, bed="701-1", columns=["duration=1", "text=2", "time=3"])[0]
    assert spells(events) == [("701-1", "signal_loss", 30), ("701-1", "signal_loss", 40)]


def test_a_site_adds_a_format_without_code(tmp_path):
    own = Profile(
        id="ours",
        recognise=["Lit", "Alarme"],
        headings={"bed": ["Lit"], "text": ["Alarme"], "time": ["Heure"]},
        starts=" debut$",
        ends=" fin$",
        alarms={"Pas de signal": "signal_loss"},
    )
    site = SITE.model_copy(update={"mapping": SITE.mapping.model_copy(update={"logs": [own]})})
    text = (
        "Heure,Lit,Alarme\n2026-04-01 09:00:05,701-1,Pas de signal debut\n2026-04-01 09:02:05,701-1,Pas de signal fin"
    )
    assert spells(read(save(tmp_path, text), site)[0]) == [("701-1", "signal_loss", 120)]


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from([0, 5, 20, 59, 600])), min_size=1, max_size=12))
def test_rows_that_overlap_or_share_a_minute_lose_no_time_and_no_spell(tmp_path, rows):
    lines = [f"2026/4/1 9:{minute:02},701-1,電極確認,{length}" for minute, length in rows]
    events = read(save(tmp_path, "\n".join(["日時,ベッド,内容,継続時間", *lines])))[0]
    assert sorted(spell[2] for spell in spells(events)) == sorted(length for _, length in rows)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        *((text, "physiological") for text in ("***ASYSTOLE", "** HR 131 > 120", "SpO2 LOW 85", "V. TACHY", "APNEA")),
        *(
            (text, "physiological")
            for text in ("心拍数上限", "ＳＬＯＷ　ＶＴ", "無呼吸 25秒", "*Pair PVCs", "HF unregelmäßig")
        ),
        ("電池電圧低下", "battery_low"),
        ("Alarms Silenced", "operation"),
        ("SpO2 gremlin", None),  # a vital sign's name does not make an unknown alarm physiological
    ],
)
def test_the_vocabulary(text, meaning):
    assert Vocabulary(SITE, "rx-7e").meaning(text) == meaning


def test_unknown_texts_are_grouped_without_their_figures(tmp_path):
    lines = [f"2026/4/1 9:{n:02},701-1,Gremlin {n}.5 of {n},3" for n in range(30)]
    account = read(save(tmp_path, "\n".join(["time,bed,alarm,duration", *lines])))[1]
    assert list(account.unknown.values()) == [30]


def test_no_refusal_echoes_a_cell(tmp_path):
    rows = ["山田 太郎,701-1,電極確認,5", "2026/4/1 9:00,701-1,電極確認,山田 太郎", "2026/4/1 9:00,701-1,電極確認,5"]
    problems = read(save(tmp_path, "\n".join(["日時,ベッド,内容,継続時間", *rows])))[2]
    assert len(problems) == 2 and "山田" not in str(problems)
    with pytest.raises(InputError) as refusal:
        read(save(tmp_path, "山田 太郎,701-1,電極確認\n鈴木 花子,701-2,電極確認"))
    assert "山田" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "時刻,床番号,発生要因,継続時間,レベル\n2026/4/1 9:00,CH6002,チャネル設定が変更,30,L(TECH_)",
        "time,bed,alarm,category,duration\n2026/4/1 9:00,701-1,Gremlin,Non-physiological,30",
        "time,bed,alarm,duration\n2026/4/1 9:00,701-1,ECG Analysis Suspended,30",
        "time,bed,alarm,duration\n2026/4/1 9:00,701-1,SpO2,30",
        "Date,Bed Label,Action,Type\n2026-04-01 09:00,701-1,!!!Gremlin Generated at 9:00.,Red Alarm",
    ],
)
def test_what_may_be_technical_is_never_left_out(tmp_path, text):
    assert len(spells(read(save(tmp_path, text))[0])) == 1


def test_a_name_in_an_admissions_row_or_a_slipped_one_goes_no_further(tmp_path):
    rows = [
        "2026/4/1 9:00,x,701-1,入床,山田 太郎",
        "2026/4/1 9:01,x,701-1,発生,電極確認",
        "2026/4/1 9:02,x,701-2,発生,電極確認",
    ]
    text = "\n".join(["日時,患者名,ベッド名,項目,内容１", *rows, "2026/4/1 9:03,x,発生,山田 太郎"])
    events, account, problems = read(save(tmp_path, text))
    assert "山田" not in str([events, account, problems]) and account.counts["operations"] == account.counts["bad"] == 1


@pytest.mark.parametrize(
    ("rows", "lengths"),
    [
        (["9:00,発生,", "9:00,解除,", "9:00,発生,", "9:00,解除,", "19:00,発生,", "19:01,解除,"], [0, 0, 60]),
        (["9:00,発生,", "9:05,解除,", "9:05,発生,", "9:07,解除,"], [120, 300]),
        (["9:00,発生,", "9:10,発生,", "9:20,解除,"], [1_200]),
        (["9:00,発生,", "19:00,発生,", "19:01,解除,"], [10, 60]),
        (["9:00:07,発生,", "9:00:47,終了,40"], [40]),
    ],
)
def test_how_starts_and_ends_pair(tmp_path, rows, lengths):
    text = "\n".join(["ベッド,内容,日時,状態,継続時間", *(f"701-1,電波切れ,2026/4/1 {row}" for row in rows)])
    assert sorted(spell[2] for spell in spells(read(save(tmp_path, text))[0])) == lengths
