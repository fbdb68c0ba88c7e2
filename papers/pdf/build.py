"""Sets the report's Markdown as one PDF. scripts/paper.sh runs it, with bench/ on the path.

A line `<!-- table: NAME -->` becomes the table of that name, made from the recorded results.
"""

import argparse
import re
import sys
from pathlib import Path

from markdown_it import MarkdownIt
from report import regions, results
from weasyprint import CSS, HTML

HERE = Path(__file__).resolve().parent
REPORT = HERE.parent
TABLE = re.compile(r"^<!-- table: (.+) -->$", re.MULTILINE)
LONG_TABLE = 20  # lines; a longer one may break across pages
WIDE_TABLE = 5  # columns; one with more is set in smaller type


def chapters() -> list[Path]:
    return [REPORT / "README.md", *sorted(REPORT.glob("[0-9]*.md"))]


def image(source: str) -> str:
    path = REPORT / source
    if not path.is_file():
        sys.exit(f"build.py: the report shows {source}, but there is no {path}")
    return path.resolve().as_uri()


def link(found: re.Match[str]) -> str:
    """A link to a chapter stays one. The rest of the repository is out of a PDF's reach."""
    target, words = found[1], found[2]
    if target.startswith("http"):
        return found[0]
    if not (REPORT / target.partition("#")[0]).exists():
        sys.exit(f"build.py: the report links to {target}, which does not exist")
    is_chapter = REPORT / target in chapters()
    return f'<a class="chapter" href="#{Path(target).stem}">{words}</a>' if is_chapter else words


def table(found: re.Match[str]) -> str:
    kind = "long" if found[0].count("<tr>") > LONG_TABLE else "short"
    if len(re.findall("<th[ >]", found[0])) > WIDE_TABLE:
        kind += " wide"
    return found[0].replace("<table>", f'<table class="{kind}">')


def section(chapter: Path, makers: regions.Makers) -> str:
    try:
        text = TABLE.sub(lambda found: regions.content(found[1], makers), chapter.read_text())
    except regions.BadRegion as error:
        sys.exit(f"build.py: {chapter.name}: {error}")
    except results.NotMeasured as missing:
        sys.exit(f"build.py: {chapter.name} needs a measurement that is not recorded: {missing}")
    html = str(MarkdownIt("commonmark").enable("table").render(text))
    html = re.sub(r"<!--.*?-->\n?", "", html)
    html = re.sub(r'<a href="([^"]+)">(.*?)</a>', link, html, flags=re.DOTALL)
    html = re.sub(r'<img src="([^"]+)"', lambda found: f'<img src="{image(found[1])}"', html)
    html = re.sub(r"<p>(<img [^>]+>)</p>\n<p><em>(Figure .*?)</em></p>",
                  r"<figure>\1<figcaption>\2</figcaption></figure>", html, flags=re.DOTALL)
    html = re.sub(r"<p>((?:(?!<p>).)*</p>\n<table>)", r'<p class="lead-in">\1', html,
                  flags=re.DOTALL)
    html = re.sub(r"<table>.*?</table>", table, html, flags=re.DOTALL)
    return f'<section id="{chapter.stem}">{html}</section>'


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the recorded results.json")
    parser.add_argument("pdf", type=Path)
    arguments = parser.parse_args()
    title = chapters()[0].read_text().partition("\n")[0].removeprefix("# ")
    makers = regions.makers_for(arguments.results)
    body = "".join(section(chapter, makers) for chapter in chapters())
    page = f'<html lang="en"><head><title>{title}</title></head><body>{body}</body></html>'
    HTML(string=page).write_pdf(arguments.pdf, stylesheets=[CSS(filename=HERE / "style.css")])


if __name__ == "__main__":
    main()
