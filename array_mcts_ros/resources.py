"""The package's version, and where its data files are, in a checkout and in any install."""

from pathlib import Path

VERSION = "0.2.0"  # as in package.xml; colcon installs no Python metadata to read it from


def share_directory() -> Path:
    """The folder that holds config/, launch/ and worlds/."""
    package = Path(__file__).resolve().parent
    installs = (prefix / "share" / package.name for prefix in package.parents)
    for folder in (package.parent, *installs):
        if (folder / "config" / "vehicles").is_dir():
            return folder
    raise FileNotFoundError(f"no share/{package.name} folder is installed above {package}")
