import pytest
from browsers import browser as browser

from guaranty.pipeline import write_report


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
