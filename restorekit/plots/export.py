"""Figures as PDF, SVG or PNG files, for a paper or a slide."""

from pathlib import Path
from typing import Any

from restorekit.case.checks.arguments import require_whole
from restorekit.case.files import user_path, write_file

FORMATS = ("pdf", "svg", "png")


def save_figure(figure: Any, path: str | Path, width: int = 900, overwrite: bool = False) -> Path:
    """Write a figure as a PDF, SVG or PNG file. This needs the extra ``export``, and Chrome or Chromium.

    Parameters
    ----------
    figure
        A plotly figure. Of an animated map, the first period is written, without the buttons.
    path
        The file to write. Its ending chooses the format: .pdf, .svg or .png.
    width
        The width in pixels. The height is the figure's own.
    overwrite
        Whether an existing file may be replaced.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import restorekit as rk
    >>> figure = rk.plots.network(rk.load_case("tiny"))
    >>> rk.plots.save_figure(figure, "map.pdf").name  # doctest: +SKIP
    'map.pdf'
    """
    if not hasattr(figure, "to_dict") or not hasattr(figure, "layout"):
        raise TypeError(f"expected a plotly figure, such as result.plot_curves(), not {figure!r}")
    if (kind := user_path(path).suffix[1:].lower()) not in FORMATS:
        raise ValueError(f"cannot tell the format of {path}; end its name with .pdf, .svg or .png")
    require_whole("width", width, 100, 10_000)
    try:
        from kaleido import calc_fig_sync
        from kaleido.errors import ChromeNotFoundError
    except ImportError:
        raise ImportError(
            "saving a figure needs Kaleido; install it with `pip install 'kaleido>=1'`"
        ) from None

    spec = figure.to_dict()
    still = {"data": spec["data"], "layout": spec["layout"] | {"sliders": [], "updatemenus": []}}
    size = {"width": width, "height": figure.layout.height or 500, "scale": 2 if kind == "png" else 1}
    try:  # plotly's own ``write_image`` would download MathJax, which our figures do not use
        content = calc_fig_sync(still, {"format": kind, **size}, kopts={"mathjax": False})
    except ChromeNotFoundError:
        raise RuntimeError(
            "saving a figure needs Chrome or Chromium; `plotly_get_chrome` installs it"
        ) from None
    return write_file(path, content, overwrite)
