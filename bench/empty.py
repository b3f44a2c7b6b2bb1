"""The ceiling: no Flask app on this gunicorn can do less."""

from flask import Flask

app = Flask(__name__)


@app.get("/")
def nothing() -> str:
    return ""
