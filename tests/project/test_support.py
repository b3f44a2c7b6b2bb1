"""The tests' own short cuts leave what is tested as it is."""

import pytest
import webtest

from tests.support.tour import every_page


def outline(forms):
    def of_field(field):
        return {name: value for name, value in vars(field).items() if name != "form"}

    return {
        key: (form.action, form.method, form.enctype, [of_field(f) for _, f in form.field_order])
        for key, form in forms.items()
    }


@pytest.mark.slow
def test_forms_are_read_as_webtest_reads_them(make_town):
    count = 0
    for name, page in every_page(make_town(text='<input name="x"></form>')):
        plain = webtest.TestResponse(page.body, headerlist=page.headerlist)
        assert outline(page.forms) == outline(plain.forms), name
        count += len(page.forms)

    assert count > 100
