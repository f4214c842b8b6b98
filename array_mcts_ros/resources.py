"""Where the package's data files are, in a checkout and in any install."""

from pathlib import Path


def share_directory() -> Path:
    """The folder that holds config/, launch/ and worlds/."""
    package = Path(__file__).resolve().parent
    installs = (prefix / "share" / package.name for prefix in package.parents)
    for folder in (package.parent, *installs):
        if (folder / "config" / "vehicles").is_dir():
            return folder
    raise FileNotFoundError(f"no share/{package.name} folder is installed above {package}")
