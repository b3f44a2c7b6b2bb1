import signal
from threading import Event

import pytest

from tests.support.live import wait_for
from tests.support.oidc import verified
from tests.support.publisher import running_publisher

pytestmark = pytest.mark.slow


def test_a_notice_blocks_no_request_and_survives_a_crash_in_mid_delivery(instance, certificate):
    instance.configure(
        f'outbound_allowed_networks = "127.0.0.1"\noutbound_ca_file = "{certificate}"'
    )
    answer = Event()
    with running_publisher(certificate, "localhost") as publisher:
        publisher.replies["/logout"] = lambda _stream: answer.wait(60)
        with instance.start(workers=1) as server:
            alice = instance.person("alice")
            app = alice.register()
            alice.edit(app, backchannel_logout_uri=f"{publisher.url}/logout")
            sid = verified(app, alice.tokens_for(app)["id_token"], instance.url)["sid"]
            alice.post_form("/logout", 303)
            wait_for(lambda: publisher.calls, "the first attempt")
            server.stop(signal.SIGKILL)
        answer.set()
        publisher.publish("/logout")

        with instance.start(workers=2):
            wait_for(lambda: len(publisher.calls) == 2, "the second attempt")
            assert verified(app, publisher.calls[1][1]["logout_token"], instance.url)["sid"] == sid
