"""A plugin: which tests a run takes, and whether one may skip."""

import pytest

MARKERS = {
    "slow": "long by its nature, so `make test-slow` runs it. See docs/contributing/development.md",
    "own_stores": "uses neither TEST_POSTGRES_URL nor TEST_REDIS_URL, so CI runs it once",
    "chromium_tour": "repeats in Chromium a tour that WebTest makes too, so CI runs it once",
    "real_hashing": "hashes passwords in its own process at the cost that a server does",
}
ON_EITHER_STORES = {"shared_app", "site_with", "instance", "live"}


def pytest_addoption(parser):
    parser.addoption(
        "--quick",
        action="store_true",
        help="leave out the slow tests, unless tests are picked by path, -k or -m",
    )
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")


def pytest_configure(config):
    for name, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


def pytest_collection_modifyitems(config, items):
    if _leaves_out_slow(config):
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if item not in slow]


def pytest_terminal_summary(config, terminalreporter):
    if _leaves_out_slow(config):
        terminalreporter.write_line("The slow tests were left out: `make test-slow` runs them.")


def pytest_runtest_setup(item):
    if item.get_closest_marker("own_stores"):
        used = ON_EITHER_STORES.intersection(item.fixturenames)
        assert not used, f"marked own_stores, so CI would never run {used} on PostgreSQL"


def _leaves_out_slow(config):
    option = config.option
    return option.quick and not (option.file_or_dir or option.keyword or option.markexpr)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _forbid_skip(item.config, (yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _forbid_skip(collector.config, (yield))


def _forbid_skip(config, report):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"--no-skips: {report.longrepr}"
    return report
