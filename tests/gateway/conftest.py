from contextlib import closing

import pytest

from broker.address import Address
from broker.embedded import free_port
from gateway.hl7.intake import Intake
from gateway.publisher import Publisher
from gateway.spool import Spool
from gateway.vocabulary import Vocabulary
from tests.support.live import Clock
from tests.support.ward import SITE


@pytest.fixture
def offline(tmp_path):
    """An intake whose publisher never runs, so that its spool shows all that it has accepted."""
    with closing(Spool(tmp_path / "spool")) as spool:
        clock, publisher = Clock(), Publisher("test", "gw", Address("127.0.0.1", free_port()), spool)
        yield lambda: Intake(Vocabulary(SITE, "rx-7e"), publisher, clock=clock), spool, clock
