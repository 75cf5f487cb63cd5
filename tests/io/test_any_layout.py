"""Whatever the layout, the losses are right, or the reader refuses and says what it needs."""

import io
import os

import pytest

import quantail as qt
from layouts import draw

pytestmark = pytest.mark.filterwarnings("ignore:The dates have gaps")
_EACH = int(os.environ.get("QUANTAIL_LAYOUTS", 400)) // 8


def read(written):
    """Follows each refusal's advice, as a user who knows the file would."""
    options = dict(written.options)
    while True:
        file = io.BytesIO(written.file) if isinstance(written.file, bytes) else written.file
        try:
            return qt.read_series(file, **options)
        except qt.InputError as refusal:
            asked = [x for x in written.answers if f"--{x} " in str(refusal) and x not in options]
            if not asked:
                raise
            options[asked[0]] = written.answers[asked[0]]


@pytest.mark.parametrize("part", range(8))
def test_a_known_table_in_random_layouts(part):
    for seed in range(part * _EACH, (part + 1) * _EACH):
        written = draw(seed)
        assert read(written).losses == pytest.approx(written.losses), (seed, written.text)
