"""The hospital's channel register."""

from dataclasses import dataclass, field

from triage.radio.channels import ChannelClass
from triage.site import Site


@dataclass(slots=True)
class Registered:
    channel: int
    channel_class: ChannelClass
    zone: int | None
    place: str


@dataclass(slots=True)
class Register:
    transmitters: list[Registered] = field(default_factory=list)

    @classmethod
    def of(cls, site: Site) -> "Register":
        """The register of a new database."""
        return cls([Registered(t.channel, t.channel_class, site.ward[t.ward].zone, t.ward) for t in site.transmitters])
