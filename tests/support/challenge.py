"""What a page's script does with the proof of work, by ALTCHA's own solver."""

import json

import altcha


def solved(challenge):
    parsed = altcha.Challenge.from_dict(challenge)
    return altcha.Payload(parsed, altcha.solve_challenge(parsed))


def challenge_on(page):
    return json.loads(page.html.find(attrs={"data-challenge": True})["data-challenge"])


def answer_to(page):
    return solved(challenge_on(page)).to_base64()
