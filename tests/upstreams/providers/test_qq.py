import pytest

from services.upstreams.kind import Key, Person
from tests.upstreams.providers.stand_ins import QQ
from tests.upstreams.providers.stand_ins.provider import as_json
from tests.upstreams.providers.trip import NOT_CONFIRMED, NOT_SET_UP, UNUSABLE


@pytest.fixture
def trip(trip_to):
    return trip_to(QQ)


@pytest.mark.parametrize("heeds_fmt", [True, False])
def test_json_jsonp_and_forms_are_all_read(trip, heeds_fmt):
    qq = trip.there
    qq.heeds_fmt = heeds_fmt
    key = Key(f"{qq.url} openid {qq.client_id}", qq.person["openid"])
    assert trip.person(is_again=True) == Person(keys=(key,), name="企鹅🐧")


@pytest.mark.parametrize("quirk", [{"heeds_fmt": False}, {"errors_as_forms": True}])
def test_an_error_is_seen_in_every_shape(trip, caplog, quirk):
    vars(trip.there).update(quirk)
    trip.set(client_secret="another")
    assert NOT_SET_UP in trip.refusal()
    assert "error 100009" in caplog.text


def test_an_error_in_the_last_call_counts_too(trip, caplog):
    trip.there.replies["/user/get_user_info"] = as_json({"ret": 100030, "msg": "no right"})
    assert NOT_CONFIRMED in trip.refusal()
    assert "error 100030" in caplog.text


def test_unionid_is_a_second_key_once_it_is_granted(trip, caplog):
    before = trip.person().keys
    trip.set(unionid=True)
    assert NOT_SET_UP in trip.refusal()
    assert "error 100048" in caplog.text
    trip.there.has_unionid = True
    union = Key(f"{trip.there.url} unionid", trip.there.person["unionid"])
    assert trip.person().keys == (*before, union)


def test_a_token_of_another_app_is_refused(trip):
    other = {"client_id": "999", "openid": trip.there.person["openid"]}
    trip.there.replies["/oauth2.0/me"] = as_json(other)
    assert UNUSABLE in trip.refusal()


def test_the_app_id_may_be_written_as_a_number(trip):
    trip.set(client_id=int(QQ.client_id))
    assert trip.person().name == "企鹅🐧"
