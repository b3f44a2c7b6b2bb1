from collections.abc import Iterator
from contextlib import contextmanager

from app import create_app


@contextmanager
def instance_context() -> Iterator[None]:
    with create_app(announce=False, serves=False).app_context():
        yield
