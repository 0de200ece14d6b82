"""Checks a generated datasheet against the Verilog beside it, sentence by sentence.

`sheet.py` reads the text, and `bench.py` drives the ports. Each `claims_*.py` holds the checks of
some sections. tests/hdl/test_datasheet.py runs them on many shapes of decoder.
"""

import pytest

_MODULES = ("bench", "package", "claims_ports", "claims_timing", "claims_encoder", "claims_link")
pytest.register_assert_rewrite(*(f"{__name__}.{module}" for module in _MODULES))
