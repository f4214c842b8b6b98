"""Other commits' files, to be measured beside this checkout's."""

import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "91a9a9d"


def checkout_of(commit):
    """A folder under build/. It is kept, for its compiled kernels."""
    command = ["git", "rev-parse", "--quiet", "--verify", f"{commit}^{{commit}}"]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if found.returncode:
        raise SystemExit(f"This repository has no commit {commit}.")
    folder = ROOT / "build" / found.stdout[:12]
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        draft = tempfile.mkdtemp(dir=folder.parent)
        archive = subprocess.check_output(["git", "archive", found.stdout.strip()], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", draft], input=archive, check=True)
        Path(draft).rename(folder)
    return folder
