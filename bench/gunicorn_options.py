"""Paifang's gunicorn options and tuning, without its jobs, for the other Python servers."""

from core.serving.gunicorn_options import OPTIONS, collect_less

globals().update(OPTIONS, post_worker_init=lambda _worker: collect_less())
