"""The causes that triage can name, what the nurse does first, and what cures each."""

from typing import Literal, NamedTuple

from triage.settings import AlarmKind
from triage.text import Text

Cause = Literal[
    "electrode", "battery", "transmitter", "wrong_channel", "out_of_range", "body_shielding",
    "weak_coverage", "fading", "antenna_system", "receiver", "broadband_noise", "overload",
    "band3_interference", "licensed_station", "co_channel_internal", "co_channel_external",
    "intermodulation", "adjacent_channel", "undetermined",
]  # fmt: skip

Probabilities = dict[Cause, float]

EVERYDAY: tuple[Cause, ...] = ("electrode", "battery")  # nothing to do with reception
# Nurses cure these themselves; they reach the engineer's queue only when called in.
AT_THE_BEDSIDE: tuple[Cause, ...] = (*EVERYDAY, "transmitter", "wrong_channel", "out_of_range", "body_shielding")
OF_THE_ROOM: tuple[Cause, ...] = ("weak_coverage", "fading")
OF_THE_WARD: tuple[Cause, ...] = (
    "antenna_system", "receiver", "broadband_noise", "overload", "licensed_station", "intermodulation",
)  # fmt: skip
WRONG_PATIENT: tuple[Cause, ...] = ("wrong_channel", "co_channel_internal", "co_channel_external")


class Advice(NamedTuple):
    name: Text
    first: Text
    remedy: Text


_WATCH = Text("Watch the patients directly; call the engineer", "患者を直接観察し、技士に連絡")
_OTHER_CHANNEL = Text("Use a transmitter on another channel; call the engineer", "別チャネルの送信機に替え、技士に連絡")
_WRONG_PATIENT = Text("The waveform may be another patient's: go to the bed", "別の患者の波形のおそれ。ベッドで確認")
_NEARER = Text("See the patient; move the transmitter into the open", "患者を確認し、送信機を遮らない位置へ")

CAUSES: dict[Cause, Advice] = {
    "electrode": Advice(
        Text("Electrode or probe", "電極・プローブ"),
        Text("Refit the electrode or probe", "電極・プローブを付け直す"),
        Text("Renew electrodes that have dried, and leads that are worn", "乾いた電極や傷んだリード線を交換する"),
    ),
    "battery": Advice(
        Text("Battery", "電池消耗"),
        Text("Change the battery, switch on, confirm the waveform", "電池交換し、電源を入れ、波形を確認"),
        Text("Change batteries on a round, before they warn", "警告が出る前に定期的に電池を交換する"),
    ),
    "transmitter": Advice(
        Text("Transmitter off or faulty", "送信機の電源切れ・故障"),
        Text("Check its switch and battery, or swap the transmitter", "送信機の電源と電池を確認。だめなら交換"),
        Text("Test the transmitter and its battery contacts", "送信機と電池端子を点検する"),
    ),
    "wrong_channel": Advice(
        Text("Wrong channel set", "チャネル設定間違い"),
        Text(
            "Wrong-patient risk: correct the channel, two people checking", "患者取り違えのおそれ。2人でチャネルを確認"
        ),
        Text("Have two people compare label and monitor at each admission", "入床時に2人でラベルとモニタを照合する"),
    ),
    "out_of_range": Advice(
        Text("Patient out of range", "受信エリア外"),
        Text("Find the patient", "患者の居場所を確認"),
        Text(
            "Mark patients away and switch off when they leave the ward", "病棟を離れる時は一時退床を登録し電源を切る"
        ),
    ),
    "body_shielding": Advice(
        Text("Shielded by the body", "体による遮蔽"),
        Text("Uncoil the lead; lift the transmitter clear", "リード線を伸ばし、送信機を体の下から出す"),
        Text("The lead is the aerial: keep it straight and uncovered", "リード線はアンテナ。束ねず、体の下に敷かない"),
    ),
    "weak_coverage": Advice(
        Text("Weak coverage in the room", "病室の電波が弱い"),
        _NEARER,
        Text("Fit an antenna at the room's centre", "病室の中央にアンテナを設置する"),
    ),
    "fading": Advice(
        Text("Fading in the room", "フェージング"),
        _NEARER,
        Text("Add a second antenna, for diversity", "アンテナを追加しダイバーシティ受信にする"),
    ),
    "antenna_system": Advice(
        Text("Antenna system", "アンテナシステム"),
        _WATCH,
        Text(
            "Check the booster's power, that it sits before the combiner, the cables and their age",
            "ブースタの電源、合成器より前段にあるか、ケーブルと経年劣化を点検する",
        ),
    ),
    "receiver": Advice(
        Text("Monitor or gateway", "モニタ・ゲートウェイ"),
        _WATCH,
        Text(
            "Check the power and network of the monitor and its gateway", "モニタとゲートウェイの電源と通信を点検する"
        ),
    ),
    "broadband_noise": Advice(
        Text("Electrical noise", "電磁ノイズ"),
        _WATCH,
        Text(
            "Find the source and move it 50 cm from the antenna: LED lighting, cameras, TV cabling, Wi-Fi access "
            "points, nurse-call units, corridor displays, wiring shafts, fan-coil controllers, urine meters",
            "ノイズ源を探しアンテナから50 cm以上離す: LED照明、カメラ、テレビ配線、無線アクセスポイント、"
            "ナースコール、廊下表示灯、配線シャフト、空調制御器、尿量計",
        ),
    ),
    "overload": Advice(
        Text("Receiver overloaded", "強電波による飽和"),
        _WATCH,
        Text("Fit an attenuator; talk to the strong station nearby", "減衰器を入れ、近くの強い無線局と調整する"),
    ),
    "band3_interference": Advice(
        Text("Telecontrol on band 3", "バンド3の混信"),
        _OTHER_CHANNEL,
        Text(
            "Leave band 3 and bar the channel. Look inside for bed-exit and wander sensors, blood-bank loggers and "
            "wireless nurse call; outside for crane, tow-truck and lift remotes",
            "バンド3を避け、チャネルを使用禁止にする。院内は離床・徘徊センサ、血液保冷庫の記録計、"
            "無線ナースコール、院外はクレーン、レッカー車、リフトのリモコンを調べる",
        ),
    ),
    "licensed_station": Advice(
        Text("Licensed station", "免許局との混信"),
        _OTHER_CHANNEL,
        Text("Change channel and bar this one", "チャネルを変更し、このチャネルを使用禁止にする"),
    ),
    "co_channel_internal": Advice(
        Text("Channel used twice here", "院内の混信"),
        _WRONG_PATIENT,
        Text(
            "Stop one of the two transmitters; enforce the lending rule", "一方の送信機を止め、貸し借りの規則を徹底する"
        ),
    ),
    "co_channel_external": Advice(
        Text("Another hospital's signal", "他院との混信"),
        _WRONG_PATIENT,
        Text("Agree channels with the neighbour; use hospital IDs", "近隣病院とチャネルを調整し、病院IDを使う"),
    ),
    "intermodulation": Advice(
        Text("Intermodulation", "相互変調"),
        _OTHER_CHANNEL,
        Text(
            "Keep to the zone's channels; attenuate; move the antenna", "ゾーン配置を守り、減衰器を入れ、アンテナを移す"
        ),
    ),
    "adjacent_channel": Advice(
        Text("Strong next channel", "隣接チャネルの干渉"),
        _OTHER_CHANNEL,
        Text(
            "Move one of the two; never two zones on one band on a floor",
            "一方を変更する。同じ階の2ゾーンは別バンドにする",
        ),
    ),
    "undetermined": Advice(
        Text("Undetermined", "原因未確定"),
        Text("Go and see the patient", "患者のもとへ行き確認"),
        Text("Make the next check, and record the confirmed cause", "次の点検を行い、確定した原因を記録する"),
    ),
}

KINDS: dict[AlarmKind, Text] = {
    "signal_loss": Text("Signal loss", "電波切れ"),
    "spikes": Text("Breaking up", "受信不良"),
    "battery_low": Text("Battery low", "電池交換"),
    "battery_empty": Text("Battery empty", "電池切れ"),
    "electrode_off": Text("Electrode off", "電極確認"),
    "artifact": Text("Artifact", "解析不能"),
    "probe_off": Text("Probe off", "プローブ確認"),
    "unexpected_signal": Text("Stray signal", "不明な波形"),
    "id_mismatch": Text("ID mismatch", "混信"),
    "other": Text("Other fault", "機器異常"),
    "receiver_silent": Text("Monitor silent", "モニタ通信断"),
}
