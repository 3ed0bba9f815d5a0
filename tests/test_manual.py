"""The manual's code runs, its links lead somewhere, and it names the whole interface."""

import re
from dataclasses import fields

import pytest

import parhyp as ph
from examples import ROOT
from parhyp.schemes.registry import SCHEMES

PAGES = {
    str(page.relative_to(ROOT)): page.read_text()
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
SAMPLES = {
    page: re.findall(r"^```python\n(.*?)^```", text, re.S | re.M) for page, text in PAGES.items()
}


@pytest.mark.parametrize("page", [page for page in PAGES if SAMPLES[page]])
@pytest.mark.filterwarnings("error::parhyp.ParhypWarning")
def test_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(SAMPLES[page]), page, "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", PAGES[page], flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_names_the_whole_interface():
    assert [name for name in ph.__all__ if f"`{name}" not in PAGES["docs/reference.md"]] == []


@pytest.mark.parametrize("name", SCHEMES)
def test_the_reference_lists_the_options_of_each_scheme(name):
    [options] = re.findall(rf"\| `{name}` \| (.*) \|", PAGES["docs/reference.md"])
    assert re.findall(r"`(\w+)`", options) == [field.name for field in fields(SCHEMES[name])]
