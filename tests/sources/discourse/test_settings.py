import pytest

from core.settings import StartupError, load_settings

BOTH = """
[discourse.provider]
url = "https://talk.example"
secret = "the first secret"

[discourse.source]
url = "{}"
secret = "{}"
"""


@pytest.mark.parametrize(
    ("url", "secret", "reason"),
    [
        ("https://talk.example/", "the second secret", "one forum cannot be both"),
        ("http://TALK.example:80", "the second secret", "one forum cannot be both"),
        ("https://other.example", "the first secret", "must not share a secret"),
        ("https://other.example", "tiny", "discourse.source.secret"),
        ("other.example", "the second secret", "discourse.source.url"),
    ],
)
def test_a_bad_section_stops_the_start_with_one_line(tmp_path, url, secret, reason):
    (tmp_path / "config.toml").write_text(BOTH.format(url, secret))

    with pytest.raises(StartupError, match=reason) as refusal:
        load_settings(instance=tmp_path)

    assert "\n" not in str(refusal.value)
    assert secret not in str(refusal.value)


def test_a_secret_can_come_from_the_environment(tmp_path, monkeypatch):
    (tmp_path / "config.toml").write_text('[discourse.source]\nurl = "https://talk.example"')
    monkeypatch.setenv("PAIFANG_DISCOURSE__SOURCE__SECRET", "123456789012")

    source = load_settings(instance=tmp_path).discourse.source

    assert (source.title, source.secret.get_secret_value()) == ("talk.example", "123456789012")


def test_without_the_section_there_is_no_trace(site):
    browser = site.browser()
    for path in ("", "/again", "/return"):
        browser.get(f"/login/discourse{path}", status=404)
    browser.get("/discourse/sso", status=404)
    site.http.post("/discourse/webhook", status=404)

    assert "discourse" not in browser.get("/login")
