"""A hash of the code that makes a calibration's numbers."""

import hashlib
from functools import cache
from pathlib import Path

from ..pricers import get_model, numerics
from ..pricers.pieces import poisson


@cache
def fingerprint(premium_model: str) -> str:
    digest = hashlib.sha256(get_model(premium_model).fingerprint().encode())
    folders = [Path(module).parent for module in (__file__, numerics.__file__)]
    paths = [path for folder in folders for path in sorted(folder.glob("*.py"))]
    for path in (*paths, Path(poisson.__file__)):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()
