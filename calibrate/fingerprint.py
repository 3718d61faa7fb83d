"""A hash of the code that makes a calibration's numbers."""

import hashlib
from functools import cache
from pathlib import Path

from ..pricers import get_model


@cache
def fingerprint(premium_model: str) -> str:
    digest = hashlib.sha256(get_model(premium_model).fingerprint().encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()
