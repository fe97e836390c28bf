"""What MkDocs adds to the pages in docs/: the README as the front page, and the generated reference."""

import re
import runpy
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
REFERENCES = {"all-commands.md": "commands.py", "all-keys.md": "keys.py", "all-python.md": "python_api.py"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = {"index.md": re.sub(r'(?<=[("])docs/', "", readme)}
    pages |= {name: runpy.run_path(str(HERE / script))["page"]() for name, script in REFERENCES.items()}
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for path in (ROOT / "LICENSE", *ROOT.glob("examples/*.*")):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """The site has its own copy of the examples."""
    return markdown.replace("](../examples/", "](examples/")
