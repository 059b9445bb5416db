"""Where a broker is, and how to log in to it."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

from triage.text import InputError, Text, located

PASSWORD_VARIABLE = "WARDWAVE_BROKER_PASSWORD"


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @classmethod
    def parse(cls, url: str) -> "Address":
        """`mqtt[s]://[user[:password]@]host[:port][?ca=FILE&password_file=FILE]`."""
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError as error:
            raise InputError(located("--broker", error)) from None
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
            raise InputError(
                Text(
                    "--broker: write it as mqtt://host:port or mqtts://host:port",
                    "--broker: mqtt://ホスト:ポート または mqtts://ホスト:ポート の形式で指定してください",
                )
            )
        options, secure = dict(parse_qsl(parts.query)), parts.scheme == "mqtts"
        if unknown := sorted(options.keys() - ({"ca", "password_file"} if secure else {"password_file"})):
            raise InputError(
                Text(
                    "--broker: {scheme}:// has no option {unknown!r}",
                    "--broker: {scheme}:// にオプション「{unknown}」はありません",
                )(scheme=parts.scheme, unknown=unknown[0])
            )
        try:
            password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
            if "password_file" in options:
                password = Path(options["password_file"]).read_text(encoding="utf-8").strip()
            tls = ssl.create_default_context(cafile=options.get("ca")) if secure else None
        except (OSError, UnicodeError) as error:
            raise InputError(
                Text(
                    "--broker: cannot read the ca or password_file: {error}",
                    "--broker: ca または password_file を読めません: {error}",
                )(error=error)
            ) from None
        username = unquote(parts.username) if parts.username else None
        return cls(parts.hostname, port or (8883 if secure else 1883), username, password if username else None, tls)


def account(site: str, name: str) -> str:
    """Broker accounts carry the site's id, so that hospitals can share a broker."""
    return f"{site}.{name}"
