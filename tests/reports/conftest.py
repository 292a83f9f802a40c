import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def report(cli, browser):
    """Open a job's report at phone width. Afterwards, check that the page was silent."""
    page, events = browser.new_page(offline=True, viewport={"width": 375, "height": 700}), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: request.is_navigation_request() or events.append(request))

    def opened(*arguments, command="optimize"):
        summary = cli(command, *arguments, "--report", "plan.html", "--json").json
        page.goto(Path("plan.html").resolve().as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        return page, summary

    yield opened
    page.close()
    assert events == []
