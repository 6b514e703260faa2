"""Settings for `make docs`, which builds the site from the pages and the docstrings.

The pages are plain Markdown, so that a code host shows them too. What only the site
needs is added here, as Sphinx reads them.
"""

import re
from pathlib import Path

import ucurve

ROOT = Path(__file__).resolve().parents[1]

project = "ucurve"
release = ucurve.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
]
templates_path = ["templates"]
exclude_patterns = ["templates"]

smartquotes = False  # Quoted values and --flags must be fit to copy.
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False

html_theme = "furo"
html_title = "ucurve"
html_copy_source = False
html_show_copyright = False


def front_page() -> str:
    """The README, whose table of pages also gives the order of the side bar."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    table = readme.partition("## Manual")[2]
    pages = dict.fromkeys(re.findall(r"\]\(docs/([\w-]+)\.md\)", table))
    contents = "\n".join(["```{toctree}", ":hidden:", "", *pages, "api", "```"])
    readme = re.sub(r"\]\((?![a-z]+:|#)", "](../", readme).replace("](../docs/", "](")
    return f"{readme}\n{contents}\n"


def adapt(app: object, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] = front_page()
    elif page == "gallery":
        script = r"\]\((\.\./examples/\w+\.py)\)[^!]*!\[.*\n"
        source[0] = re.sub(script, r"\g<0>\n```{literalinclude} \1\n```\n", source[0])
    source[0] = source[0].replace("](../README.md", "](index.md")


def is_generated(app: object, kind: str, name: str, *rest: object) -> bool | None:
    """scikit-learn adds methods whose docstrings link into its own manual."""
    return name.endswith("_request") or None


def setup(app) -> None:
    app.connect("source-read", adapt)
    app.connect("autodoc-skip-member", is_generated)
