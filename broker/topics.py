"""Topic names and the limits on what they carry."""

import re
from urllib.parse import quote, unquote

MAX_PAYLOAD_BYTES = 1 << 20
MAX_EVENTS = 5_000
STATUS_EVERY_S = 2

_SPECIAL = re.compile(r"[%/+# ]|[^\x21-\x7e]")


def level(name: str) -> str:
    """A name as one topic level: separators and wildcards are percent-encoded, so they stay text."""
    return _SPECIAL.sub(
        lambda found: found[0] if found[0] > "\x7f" and found[0].isprintable() else quote(found[0], safe=""), name
    )


class Topics:
    def __init__(self, site: str) -> None:
        self.root = f"wardwave/v1/{level(site)}/"

    def of(self, kind: str, *names: str) -> str:
        return self.root + "/".join([kind, *map(level, names)])

    def all(self, kind: str) -> str:
        return f"{self.root}{kind}/#"

    @property
    def status(self) -> str:
        return self.root + "status"

    def split(self, topic: str) -> list[str]:
        """The kind and the names in one of this site's topics; nothing for anybody else's."""
        return [unquote(part) for part in topic[len(self.root) :].split("/")] if topic.startswith(self.root) else []
