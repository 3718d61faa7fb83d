import shutil

import pytest

from guaranty.pipeline import write_report

# The browser is to open only the page under test.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-default-apps",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-first-run",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


# Not for the session: Playwright keeps an event loop running, which other tests would trip on.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed, so the report cannot be opened")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser):
    """Opens a file. The test fails if the page errs or asks for anything else."""
    faults, pages = [], []

    def open_(path, width=1200, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, faults.append)
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield open_
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture
def open_report(open_page, tmp_path_factory):
    """Writes and opens a report."""

    def open_(result, date=None, width=1200, **options):
        path = tmp_path_factory.mktemp("report") / "report.html"
        write_report(result, path, date=date)
        return open_page(path, width, **options)

    return open_
