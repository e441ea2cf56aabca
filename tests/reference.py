"""Reference values, each with its source."""

import tomllib
from pathlib import Path

REFERENCE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
