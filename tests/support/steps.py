from tests.support.site import PASSWORD, submit

NEW_PASSWORD = "a different password"


def ask_for_reset(browser, name="alice", status=303):
    return submit(browser.get("/forgot-password").forms["forgot"], status, username=name)


def reset(browser, link, status=303, password=NEW_PASSWORD, **fields):
    return submit(browser.visit(link).forms["reset"], status, password=password, **fields)


def change_password(person):
    form = person.get("/account/password").forms["password"]
    submit(form, 303, current_password=PASSWORD, password=NEW_PASSWORD)


def change_email(person, email):
    return submit(person.get("/account/email").forms["email"], 303, email=email)


def json_login(site, status, name="alice", password=PASSWORD, **more):
    body = {"email": name, "password": password, **more}
    return site.http.post_json("/api/v1/auth/login", body, status=status).json
