from tests.support.steps import ask_for_reset, change_email


def test_a_reset_takes_either_spelling_of_a_domain(site, alice, inbox):
    change_email(alice, "idn@xn--bcher-kva.example.com")
    inbox.take()

    ask_for_reset(site.browser(), "idn@bücher.example.com")

    assert [mail.recipients for mail in inbox.take()] == [["idn@xn--bcher-kva.example.com"]]
