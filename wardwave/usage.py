"""Mistakes in a command line, in the user's language."""

import re
import sys

from triage.text import Text
from wardwave import options

# The parser words its complaints in English only.
_JAPANESE = {
    r"Missing (?:option|argument) (.*?)\.(.*)": r"\1 を指定してください。",
    r"Missing command\.": "コマンドを指定してください。",
    r"No such option:? (\S+)(.*)": r"オプション \1 はありません。\2",
    r"No such command (\S+?)\.(.*)": r"コマンド \1 はありません。\2",
    r"Option (\S+) requires an argument\.": r"\1 には値が必要です。",
    r"Got unexpected extra argument\S* (.*)": r"余分な引数があります \1",
    r"Invalid value for (.*?): .*(?:is not one of|should be) ('.*')\.?": r"\1 は \2 のいずれかにしてください。",
    r"Invalid value for (.*?): .* greater than or equal to (.*)": r"\1 は \2 以上にしてください。",
    r"Invalid value for (.*?): .* less than or equal to (.*)": r"\1 は \2 以下にしてください。",
    r"Invalid value for (.*?): .*valid (?:integer|number).*": r"\1 は数値にしてください。",
    r"Invalid value for (.*?): .*": r"\1 の値が正しくありません。",
}
_HINTS = {"Did you mean": "候補:", "Possible options:": "候補:"}


def complain(error: Exception) -> None:
    message = getattr(error, "format_message", error.__str__)()
    if not message or message.startswith("Usage:"):  # a group of commands, named by itself, shows its help
        print(message, file=sys.stderr)
        return
    found = ((re.fullmatch(pattern, message, re.DOTALL), words) for pattern, words in _JAPANESE.items())
    japanese = next((match.expand(words) for match, words in found if match), message)
    japanese = re.sub("|".join(_HINTS), lambda hint: _HINTS[hint[0]], japanese)
    command = getattr(getattr(error, "ctx", None), "command_path", "wardwave")
    hint = Text(" See `{c} --help`.", " 使い方: `{c} --help`")(c=command)
    options.say(Text(f"wardwave: {message}", f"wardwave: {japanese}") + hint)
