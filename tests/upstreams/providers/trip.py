"""Going to a stand-in and back, through the site's own routes."""

import re

from core.runtime import settings
from services.upstreams import unbound
from services.upstreams.kinds import KINDS
from tests.support.site import ISSUER, query_of, text_of

NOT_ANSWERING = "is not answering"
UNUSABLE = "gave an answer that this site cannot use"
NOT_SET_UP = "is not set up correctly"
NOT_CONFIRMED = "did not confirm who you are"
SPENT = "has expired or was already used"
DECLINED = "You did not sign in with"


class Trip:
    def __init__(self, site, configure, there):
        self.site, self.there, self._configure = site, there, configure
        self.browser, self.user_agent = site.browser(), "Mozilla/5.0 (X11; Linux x86_64)"
        self.set()

    def set(self, **changes):
        self._configure(upstreams=[self.there.settings(**changes)])

    def get(self, url):
        return self.browser.get(url, headers={"User-Agent": self.user_agent}, status="*")

    def begin(self, is_again=False):
        return self.get(f"/login/with/{self.there.kind}{'?fresh=1' if is_again else ''}")

    def callback(self, is_again=False):
        """The stand-in's page is opened, whichever host the site has named."""
        began = self.begin(is_again)
        assert began.status_int == 302, text_of(began)
        self.sent_to = began.location
        url = re.sub("^https://[^/]+", self.there.url, began.location)
        return self.there.allow(url, self.user_agent)

    def person(self, is_again=False):
        """Whom the site offers to bind."""
        page = self.get(self.callback(is_again))
        assert page.status_int == 303, text_of(page)
        with self.site.context():
            return unbound._waiting.find(query_of(page.location)["identity"]).arrival.person

    def refusal(self, callback=None, is_again=False):
        """The text of the page that the trip ends on."""
        return refusal_on(self.get(callback or self.callback(is_again)))

    def check(self):
        """What the admin's test finds."""
        with self.site.context():
            [upstream] = settings.upstreams
            return list(KINDS[upstream.kind].check(upstream, f"{ISSUER}/callback"))

    def faults(self):
        return {result.field: result.what for result in self.check() if not result.ok}


def refusal_on(page):
    assert page.status_int not in (302, 303, 500)
    assert page.html.select_one('a[href^="/login"]'), "there is no way on"
    return text_of(page)
