from tests.support.site import text_of
from tests.upstreams.identities.steps import choose, come_back, name_of, newcomer


def test_a_new_account_is_found_again(site, github):
    newcomer(site, github)
    later = site.browser()
    come_back(later, github)
    assert name_of(later) == "octocat"


def test_signing_in_binds_and_goes_on_to_the_app(site, github, public_app):
    site.create_account("alice")
    browser = site.browser()
    page = come_back(browser, github, browser.visit(public_app.authorize_url()))
    page = choose(browser, page, "bind")
    assert "binds the GitHub account octocat" in text_of(page)
    assert "to continue to Reader" in text_of(page)
    page = browser.follow_here(browser.sign_in("alice", page=page))
    assert "GitHub is bound" in text_of(page)
    assert "code=" in browser.decide(page).location
    later = site.browser()
    come_back(later, github)
    assert name_of(later) == "alice"
