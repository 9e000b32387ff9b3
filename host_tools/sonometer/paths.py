"""Where the firmware and the profiles are: inside an installed wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]

FIRMWARE_DIR = _ROOT / "firmware"
BOARDS_DIR = _ROOT / "boards"
