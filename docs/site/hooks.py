"""What MkDocs must do differently from a code host: the mathematics, the notebook, and links to the source.

The equations become MathML when the site is built, so that a browser needs no script and no network for them.
"""

import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_MATH = re.compile(r"^```math\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_LINK_TO_SOURCE = re.compile(r"\[([^\]]+)\]\(\.\./([^)]+)\)")
_NOTEBOOK = "notebook.ipynb"


def _typeset(block: re.Match) -> str:
    """Each line of a `gathered` block is typeset apart. On a narrow screen it may break at a wide space."""
    lines = re.sub(r"\\(begin|end)\{gathered\}", "", block[1]).split("\\\\\n")
    parts = ((convert(part.strip(), display="block") for part in line.split(r"\qquad")) for line in lines)
    return "".join(f'<div class="equations">{"".join(line)}</div>' for line in parts)


def _path_in_place_of(link: re.Match) -> str:
    """The site does not hold the source."""
    return link[1] if link[1].startswith("`") else f"{link[1]} (`{link[2]}`)"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Adds the notebook's cells as a page."""
    cells = json.loads(Path(config.docs_dir, _NOTEBOOK).read_text(encoding="utf-8"))["cells"]
    forms = {"markdown": "{}", "code": "```python\n{}\n```"}
    title, *rest = (forms[cell["cell_type"]].format("".join(cell["source"])) for cell in cells)
    page = "\n\n".join([title, f"[Download this notebook]({_NOTEBOOK}) to run it.", *rest])
    files.append(File.generated(config, "notebook.md", content=page))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """A Mermaid diagram stays text, since the theme would fetch its renderer from the network."""
    markdown = _MATH.sub(_typeset, markdown).replace("```mermaid", "```text")
    return _LINK_TO_SOURCE.sub(_path_in_place_of, markdown)
