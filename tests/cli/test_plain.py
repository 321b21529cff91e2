import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_encoding_gets_plain_characters(encoding):
    program = (
        "from qamc.cli import main\nfor line in 'list', 'price', 'export --format diagram':\n"
        "    try: main(line.split())\n    except SystemExit: pass"
    )
    environment = {**os.environ, "PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    text = done.stdout.decode(encoding)
    assert "?" not in text and "\\u" not in text
    assert "1/eps" in text and "---U_S---" in text
    assert ("+/-" if encoding == "ascii" else "±") in text
