"""Object files kept on disk between runs. Whatever goes wrong here only costs a recompilation."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

_DIGEST_SIZE = hashlib.sha256().digest_size


def read(key: str) -> bytes | None:
    """The code stored under this key, if it is there and intact."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / key).read_bytes()
            code = stored[_DIGEST_SIZE:]
            if _is_own(folder) and hashlib.sha256(code).digest() == stored[:_DIGEST_SIZE]:
                return code
    return None


def write(key: str, code: bytes) -> None:
    """Stores the code in the first folder that takes it. Processes may do so at the same time."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_own(folder):
                with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                    draft.write(hashlib.sha256(code).digest() + code)
                Path(draft.name).replace(folder / key)
                return


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0


def _folders() -> list[Path]:
    chosen = Path(os.environ.get("GUARANTY_CACHE") or user_cache_path("guaranty"))
    return [chosen / "kernels", Path(tempfile.gettempdir()) / f"guaranty-kernels-{_user()}"]


def _is_own(folder: Path) -> bool:
    """The files are run as machine code, so none is taken from another user's folder."""
    return folder.stat().st_uid == _user()
