import hashlib
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.forum_hashes import SCHEMES, formats, recognises, verify
from core.passwords import verify_forum_password
from tests.support.php import RECIPES, evaluate, forum_hash

pytestmark = pytest.mark.own_stores

AWKWARD = """ <密码> & "it's" a\\b é """


def scheme_of(recipe):
    return recipe if recipe in SCHEMES else recipe.partition("-")[0]


def test_every_scheme_has_a_recipe():
    assert {scheme_of(recipe) for recipe in RECIPES} == set(SCHEMES)


@pytest.mark.parametrize("password", ["correct horse", AWKWARD])
@pytest.mark.parametrize("recipe", RECIPES)
def test_a_hash_from_php_takes_its_password_and_no_other(recipe, password):
    scheme, (stored, salt) = scheme_of(recipe), forum_hash(recipe, password)
    assert recognises(scheme, stored, salt)
    assert verify(scheme, stored, salt, password)
    for wrong in (password + "x", password.upper(), stored, "", "\ud800"):
        assert not verify(scheme, stored, salt, wrong)


@pytest.mark.parametrize("recipe", ["discuz", "hustoj", "hustoj-old", "mybb", "phpbb-2"])
def test_the_md5_of_a_password_is_not_a_password(recipe):
    digest = hashlib.md5(b"secret").hexdigest()
    assert not verify(scheme_of(recipe), *forum_hash(recipe, "secret"), digest)


@pytest.mark.parametrize("recipe", ["discuz", "phpbb-3.1", "flarum", "md5"])
@pytest.mark.parametrize("typed", ["", " ", "\0x"])
def test_a_hash_of_nothing_lets_nobody_in(recipe, typed):
    assert not verify(scheme_of(recipe), *forum_hash(recipe, ""), typed)


# The second byte of 錦 is a backslash, which PHP escapes.
@pytest.mark.parametrize("password", ["密码123", "錦上添花", "5€·—"])
def test_a_gbk_forum_hashed_gbk(password):
    assert verify("discuz", *forum_hash("discuz", password, "gbk"), password, "gbk")
    assert verify("discuz", *forum_hash("discuz", password, "gbk"), password, "utf8mb4")
    assert verify("md5", *forum_hash("md5", password, "gbk"), password, "gb2312")
    assert not verify("md5", *forum_hash("md5", password, "gbk"), password)


def test_a_character_outside_the_charset_is_posted_as_a_reference():
    assert verify("discuz", *forum_hash("discuz", "ab&#128512;"), "ab😀", "gbk")


def test_phpbb_composes_accents_and_keeps_wide_letters():
    assert verify("phpbb", *forum_hash("phpbb", "caf\xe9Ａ"), "cafe\u0301Ａ")
    assert not verify("phpbb", *forum_hash("phpbb", "caf\xe9Ａ"), "caf\xe9A")


def test_phpbb_2_hashed_western_european():
    assert verify("phpbb", *forum_hash("phpbb-2-wrapped", "café's", "cp1252"), "café's")


def test_xenforo_cleans_its_input():
    assert verify("xenforo", *forum_hash("xenforo", "a b"), "a\xa0\u200bb😀")
    assert verify("xenforo", *forum_hash("xenforo", "a b😀"), "a\xa0b😀")


def test_phpass_agrees_with_its_authors_example():
    assert verify("phpass", "$P$9IQRaTwmfeRo7ud9Fh4E2PdI0S3r.L0", "", "test12345")


def test_flarum_does_not_trim():
    assert not verify("flarum", *forum_hash("flarum", "secret"), "secret ")


@pytest.mark.parametrize(
    ("chosen", "typed", "expected"),
    [
        ("密" * 30, "密" * 24 + "other", True),
        ("x" * 72, "x" * 71, False),
        ("secret", "secret\0more", True),
        ("secret", "sec\0ret", False),
    ],
)
def test_bcrypt_reads_as_much_as_php_does(chosen, typed, expected):
    stored, salt = forum_hash("flarum", chosen)
    assert evaluate("password_verify($p, $stored)", typed, stored=stored) is expected
    assert verify("flarum", stored, salt, typed) is expected


def test_a_password_past_the_limit_is_refused():
    assert verify("phpbb", *forum_hash("phpbb-3.0", "&" * 4096), "&" * 4096)
    assert not verify("md5", *forum_hash("md5", "x" * 4097), "x" * 4097)


@pytest.mark.parametrize("algorithm", ["PASSWORD_DEFAULT", "PASSWORD_ARGON2ID"])
def test_phps_default_costs_are_within_the_limits(algorithm):
    assert verify("phpbb", evaluate(f"password_hash($p, {algorithm})", "secret"), "", "secret")


@pytest.mark.parametrize(
    ("recipe", "cost", "absurd"),
    [
        ("flarum", "$04$", "$31$"),
        ("flarum", "$04$", "$00$"),
        ("xenforo", "$04$", "$15$"),
        ("phpbb", "m=1024", "m=4194304"),
        ("phpbb", "t=2", "t=999999"),
        ("phpbb", "m=1024,t=2", "m=262144,t=30"),
        ("phpbb", "p=1", "p=128"),
        ("phpbb-3.0", "$H$9", "$H$S"),
        ("phpbb-wrapped", "2y$9", "2y$S"),
        ("phpbb-wrapped", "$04\\", "$31\\"),
        ("phpbb-woltlab2", "$04$", "$31$"),
    ],
)
def test_an_absurd_cost_is_refused(recipe, cost, absurd):
    stored = forum_hash(recipe, "correct horse").stored.replace(cost, absurd)
    assert not recognises(scheme_of(recipe), stored, "")
    assert not verify(scheme_of(recipe), stored, "", "correct horse")


def test_hashes_run_on_the_hashing_thread(monkeypatch):
    threads = []
    monkeypatch.setattr(
        formats, "run_bcrypt", lambda *_: threads.append(threading.current_thread().name) or b""
    )
    verify_forum_password("flarum", *forum_hash("flarum", "secret"), "secret")
    assert threads == ["hashing_0"]


@pytest.mark.slow
@given(st.sampled_from(sorted(RECIPES)), st.integers(0, 99), st.text(max_size=2))
def test_a_damaged_hash_is_no_error(recipe, position, filler):
    stored, salt = forum_hash(recipe, "correct horse")
    damaged = stored[:position] + filler + stored[position + 1 :]
    assert not verify(scheme_of(recipe), damaged, salt, "wrong horse")
