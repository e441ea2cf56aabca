import re
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "random_channels.py"


@pytest.mark.verify
def test_on_random_channels_only_the_coupled_code_stays_near_the_limit(tmp_path):
    printed = subprocess.check_output([sys.executable, EXAMPLE, "--channels", "12"], cwd=tmp_path, text=True)
    (_, coupled_worst), *others = (
        map(float, gaps) for gaps in re.findall(r"best (\S+) dB, worst (\S+)", printed)
    )
    assert coupled_worst < 0.05 and len(others) == 2
    assert all(best > coupled_worst for best, _ in others)
    assert (tmp_path / "random_channels.png").read_bytes().startswith(b"\x89PNG")
