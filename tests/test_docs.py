import re
import runpy
import tomllib
from pathlib import Path

import jax
import pytest
from system_files import GEX, STM

from aemjax._settings import Settings
from aemjax.run.forward.job import read_forward_job
from aemjax.run.job import is_forward, read_job

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "experiments" / "README.md", *sorted(DOCS.glob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.fixture(scope="module")
def make_keys():
    return runpy.run_path(str(DOCS / "make_keys.py"))


@pytest.mark.parametrize("page", [pytest.param("research.md", marks=pytest.mark.slow), "physics.md"])
def test_the_examples_run(page):
    examples = blocks(DOCS / page, "python")
    assert examples
    try:
        exec("\n".join(examples), {})
    finally:
        jax.config.update("jax_enable_x64", False)


def test_the_page_of_keys_is_current(make_keys):
    assert read(DOCS / "keys.md") == make_keys["page"](), "Run `make docs`."


def test_every_key_has_a_meaning(make_keys):
    keys = [(section.heading, key) for section in make_keys["sections"]() for key in section.rows()]
    assert [(heading, key.name) for heading, key in keys if not key.meaning] == []


def test_every_class_of_settings_is_on_the_page_of_keys(make_keys):
    def descendants(kind):
        return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]

    listed = {section.kind for section in make_keys["sections"]()}
    ours = [kind for kind in descendants(Settings) if kind.__module__.startswith("aemjax.")]
    assert [
        kind for kind in ours if kind.model_fields and not any(issubclass(k, kind) for k in listed if k)
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = read(ROOT / "README.md")
    assert [page.name for page in DOCS.glob("*.md") if f"(docs/{page.name})" not in readme] == []


def test_the_index_lists_every_experiment():
    index = read(ROOT / "experiments" / "README.md")
    assert [path.name for path in ROOT.glob("experiments/*.py") if f"`{path.name}`" not in index] == []


@pytest.mark.parametrize(
    "job",
    [
        pytest.param(job, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, job in enumerate(blocks(page, "toml"), 1)
    ],
)
def test_the_jobs_are_valid(job, tmp_path):
    tables, path = tomllib.loads(job), tmp_path / "job.toml"
    if not {"survey", "profile"} & set(tables):  # a part of a job
        job += '\n[survey]\npath = "em.xyz"\n'
    path.write_text(job, encoding="utf-8")
    for name in tables.get("system", {}).get("files", ()):
        (tmp_path / name).write_text(GEX if name.endswith(".gex") else STM, encoding="utf-8")
    (read_forward_job if is_forward(tables) else read_job)(path)
