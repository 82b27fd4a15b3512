"""The manual's links and generated page. `make docs` runs its commands."""

import re
import runpy

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTES = [
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("[!.]*/README.md")),
    *sorted(ROOT.glob("[eh]*/*/README.md")),
]


def test_the_page_of_keys_is_the_schemas():
    script = runpy.run_path(str(ROOT / "scripts" / "make_keys.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), (
        "run scripts/make_keys.py"
    )


@pytest.mark.parametrize("page", PAGES + NOTES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_a_failing_command_fails_its_page(tmp_path):
    check = runpy.run_path(str(ROOT / "scripts" / "check_docs.py"))["check"]
    (page := tmp_path / "page.md").write_text("```sh\nfalse\ntrue\n```\n")
    assert "page.md failed" in check(page)
    page.write_text("<!-- not run: it fails -->\n" + page.read_text())
    assert not check(page)
