import pytest

from services.upstreams.kind import Key, Person
from tests.upstreams.providers.stand_ins import Cas
from tests.upstreams.providers.stand_ins.cas import response, success
from tests.upstreams.providers.trip import NOT_CONFIRMED, SPENT, UNUSABLE

USER = "<cas:user>20260001</cas:user>"
NAMED = success(f"{USER}<cas:attributes><cas:cn>张三</cas:cn></cas:attributes>")
P3 = "/cas/p3/serviceValidate"


@pytest.fixture
def trip(trip_to):
    return trip_to(Cas)


@pytest.mark.parametrize("version", [2, 3])
def test_an_address_is_enough_for_either_version(trip, version):
    trip.there.version = version
    assert trip.person() == Person(
        keys=(Key(f"{trip.there.url}/cas", "20260001"),),
        username="20260001",
        name="张三",
        email="zhangsan@example.edu",
        email_verified=False,
        is_secondhand=True,
    )


@pytest.mark.parametrize("reply", [(302, {"Location": "/cas/login"}, ""), (200, {}, "<html>登录")])
def test_a_server_of_version_2_may_show_its_sign_in_page_for_any_path(trip, reply):
    trip.there.version, trip.there.replies[P3] = 2, reply
    assert trip.person().username == "20260001"


def test_a_stated_version_is_the_only_one_asked(trip):
    trip.set(cas_version=2)
    assert trip.person().name == ""
    assert not trip.there.asked_at(P3)
    trip.there.version = 2
    trip.set(cas_version=3)
    assert UNUSABLE in trip.refusal()
    assert "not a CAS server of this version" in trip.faults()["url"]


def test_renew_is_asked_for_in_both_steps(trip):
    assert not trip.person(is_again=True).is_secondhand
    without = trip.begin(is_again=True).location.replace("&renew=true", "")
    assert SPENT in trip.refusal(trip.there.allow(without))


def test_a_server_may_say_that_the_password_was_just_typed(trip):
    trip.there.person["isFromNewLogin"] = "true"
    assert not trip.person().is_secondhand


def test_a_ticket_is_good_only_for_its_own_trip(trip, caplog):
    ticket = trip.callback().partition("&ticket=")[2]
    callback = trip.callback().partition("&ticket=")[0]
    assert NOT_CONFIRMED in trip.refusal(f"{callback}&ticket={ticket}")
    assert "error INVALID_SERVICE" in caplog.text


def test_the_attributes_can_be_named(trip):
    trip.there.person |= {"XM": "李四", "dzyx": "lisi@example.edu"}
    trip.set(name_attribute="xm", email_attribute="dzyx")
    person = trip.person()
    assert (person.name, person.email) == ("李四", "lisi@example.edu")


@pytest.mark.parametrize(
    "body",
    [
        f'\r\n\r\n  <?xml version="1.0" encoding="UTF-8"?>\n{NAMED}\n'.encode(),
        f'\n<?xml version="1.0" encoding="GBK"?>{NAMED}'.encode("gbk"),
        NAMED.encode("gbk"),
        NAMED.encode("utf-8-sig"),
        NAMED.replace("</cas:cn>", "</cas:cn><cas:cn>Zhang</cas:cn>"),
        success(f'{USER}<cas:attribute name="cn" value="张三"/>'),
        success("<cas:user>\n  20260001\n</cas:user><cas:cn><![CDATA[张三]]></cas:cn>"),
    ],
    ids=["blank lines", "GBK", "unlabelled GBK", "BOM", "repeated", "name and value", "bare"],
)
def test_replies_are_read_as_servers_write_them(trip, body):
    trip.there.replies[P3] = 200, {}, body
    person = trip.person()
    assert (person.keys[0].subject, person.name) == ("20260001", "张三")


def test_gbk_that_would_pass_for_utf_8_is_read_as_it_is_labelled(trip):
    body = NAMED.replace("张三", "钱伟").encode("gbk")
    assert body.decode()
    trip.there.replies[P3] = 200, {"Content-Type": "text/html;charset=GBK"}, body
    assert trip.person().name == "钱伟"


@pytest.mark.parametrize(
    "body",
    [
        '<!DOCTYPE r [<!ENTITY who "20260001">]>' + success("<cas:user>&who;</cas:user>"),
        success(f"<cas:attributes>{USER}</cas:attributes>"),
        success(f"<cas:user>admin</cas:user>{USER}"),
        success("<cas:user>admin<b/>20260001</cas:user>"),
        success("<cas:user> </cas:user>"),
        success(USER).replace("yale", "other"),
        success(USER)[:-5],
        response(""),
    ],
    ids=["DTD", "nested", "two users", "markup", "blank", "namespace", "cut", "empty"],
)
def test_a_reply_must_name_one_user_plainly(trip, body):
    trip.set(cas_version=3)
    trip.there.replies[P3] = 200, {}, body
    assert UNUSABLE in trip.refusal()
