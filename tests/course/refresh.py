"""Run lessons with their solutions, and store the outputs: text as it is, and each figure as a picture.

    python tests/course/refresh.py                      # all lessons
    python tests/course/refresh.py notebooks/04*.ipynb  # some

It prints each line of output that changed. Check that the prose around that line is still true.
"""

import sys
from base64 import b64encode
from difflib import unified_diff
from itertools import filterfalse
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from plotly.offline import get_plotlyjs

sys.path.append(str(Path(__file__).parents[1]))
from browser import ExplorerPage, chromium, jupyter_lab
from course.lessons import LESSONS, code_cells, is_compile_notice, session, solutions_of

FIGURE, WIDGET = "application/vnd.plotly.v1+json", "application/vnd.jupyter.widget-view+json"
NOT_COMPARED = "nbval-ignore-output"


def refresh(path, page):
    """Run a lesson and its solutions. Save both, with no widget state, and print the text that changed."""
    books = {file: nbformat.read(file, 4) for file in (path, solutions_of(path))}
    before = {file: printed(book) for file, book in books.items()}
    whole = nbformat.v4.new_notebook(metadata=books[path].metadata.copy())
    whole.cells = [cell for _, cell in session(*books.values())]
    client = NotebookClient(
        whole, timeout=600, record_timing=False, store_widget_state=False, coalesce_streams=True
    )
    client.comm_open_handlers.clear()  # so that what a widget shows at first arrives as the cell's output
    client.execute(cwd=path.parent)
    for file, book in books.items():
        for count, cell in enumerate(code_cells(book), 1):
            cell.execution_count, cell.outputs = count, list(stored(cell, page))
            for output in cell.outputs:
                if output.output_type == "execute_result":
                    output.execution_count = count
        nbformat.write(book, file)
        print(f"{file}: {file.stat().st_size // 1000} kB", flush=True)
        sys.stdout.writelines(unified_diff(before[file], printed(book), "stored", "new", n=1))


def printed(book):
    """The lines of text in a notebook's outputs."""
    outputs = [output for cell in code_cells(book) for output in cell.outputs]
    texts = [output.get("text") or output.data["text/plain"] for output in outputs]
    return [f"{line}\n" for text in texts for line in text.splitlines()]


def stored(cell, page):
    """What is kept of a cell's outputs. A cell with a figure or a widget is marked as not compared."""
    tags = cell.metadata.get("tags", [])
    for output in filterfalse(is_compile_notice, cell.outputs):
        data = output.get("data", {})
        if (FIGURE in data or WIDGET in data) and NOT_COMPARED not in tags:
            tags = cell.metadata["tags"] = [*tags, NOT_COMPARED]
        if output.output_type == "error" or (output.get("name") == "stderr" and NOT_COMPARED not in tags):
            raise RuntimeError(f"{output}\ncame from this cell:\n{cell.source}")
        if WIDGET in data and "explorer" in tags:
            yield picture(photograph_explorer(cell.source, page.context.browser))
        elif WIDGET in data:
            yield nbformat.v4.new_output(
                "stream", text="(A still picture. Run the cell to get the controls.)\n"
            )
        elif FIGURE in data:
            yield picture(photograph(data[FIGURE], page))
        elif output.get("name") != "stderr":
            yield output


def picture(png):
    data = {"image/png": b64encode(png).decode(), "text/plain": "<Figure>"}
    return nbformat.v4.new_output("display_data", data)


def photograph(figure, page):
    page.evaluate(
        """async ({ data, layout }) => {
            await Plotly.newPlot("figure", data, { height: 400, ...layout, width: 800 });
        }""",
        figure,
    )
    return page.locator("#figure .svg-container").screenshot()


def photograph_explorer(source, browser):
    page = browser.new_page(viewport={"width": 1366, "height": 1000})
    page.set_default_timeout(240_000)
    with TemporaryDirectory() as folder, jupyter_lab(folder) as lab:
        lab.write("explorer.ipynb", source)
        lab.open(page, "explorer.ipynb")
        lab.run_cell(page)
        ExplorerPage(page).settle()
        png = page.locator(".rk-explorer").screenshot()
        page.close()
    return png


if __name__ == "__main__":
    with chromium() as page:
        page.set_content('<div id="figure"></div>')
        page.add_script_tag(content=get_plotlyjs())
        for path in map(Path, sys.argv[1:] or LESSONS):
            refresh(path, page)
