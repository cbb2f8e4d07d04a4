"""Find a case by name or path."""

from pathlib import Path

from restorekit.case.case import Case
from restorekit.case.errors import CaseError, warn


def bundled(folder: str) -> Path:
    """The "cases" or "notebooks" folder: at the top of a checkout, or inside an installed package."""
    package = Path(__file__).parents[1]
    return package / "_bundled" / folder if (package / "_bundled").is_dir() else package.parent / folder


def bundled_cases() -> list[str]:
    """The names of the cases that come with restorekit."""
    return sorted(path.parent.name for path in bundled("cases").glob("*/case.toml"))


def load_case(source: str | Path) -> Case:
    """Load a bundled case by name, a case folder, or one of the paper's ``.mat`` files."""
    path = Path(source).expanduser()
    if path.suffix.lower() == ".mat" and path.is_file():
        from restorekit.networks.paper_mat import read_paper_mat

        return read_paper_mat(path)
    if str(source) in bundled_cases() and not (path / "case.toml").exists():
        if any(path.glob("*.csv")):
            warn(f"the folder {path} has no case.toml, so the bundled case of that name is read in its place")
        path = bundled("cases") / path
    if not path.exists():
        raise CaseError(f"{source}: no such case; give a case folder or one of {', '.join(bundled_cases())}")
    from restorekit.folders.read import read_folder

    return read_folder(path)
