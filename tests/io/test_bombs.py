import sys

import pytest

from bombs import BOMBS


@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_cannot_exhaust_the_memory(write, command, name):
    if sys.platform != "linux" and not name.endswith(("parquet", "toml")):
        pytest.skip("only Linux bounds the memory of a workbook's decoder")
    path = write(BOMBS[name](), name)
    assert path.stat().st_size < 2**21
    status, _, message = command("run" if name.endswith("toml") else "report", path)
    assert status == 2
    assert "limit" in message or "nested" in message
