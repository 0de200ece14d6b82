"""Attributes in each synthesis tool's own spelling. docs/core.md names their sources."""

import re
from collections.abc import Mapping
from typing import Any

_MEMORIES = {
    # Quartus can only be told the kind of block of one family, so it is left to choose.
    ("ram_style", "block"): ['syn_ramstyle = "block_ram"'],
    ("no_rw_check", 1): ['ramstyle = "no_rw_check"', 'rw_addr_collision = "no"'],
}


def memory_attributes(attributes: Mapping[str, Any]) -> list[str]:
    """Yosys's own `attributes`, each followed by the vendors'."""
    spelled = []
    for key, value in attributes.items():
        spelled.append(f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value}")
        spelled += _MEMORIES.get((key, value), [])
    return spelled


def port_attributes(port: str) -> list[str]:
    """From these, Vivado's IP integrator takes the two streams, their clock and their reset."""
    if stream := re.fullmatch(r"([sm]_axis)_(t[a-z]+)", port):
        return [
            f'X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 {stream[1]} {stream[2].upper()}"'
        ]
    if port == "aclk":
        return [
            'X_INTERFACE_INFO = "xilinx.com:signal:clock:1.0 aclk CLK"',
            'X_INTERFACE_PARAMETER = "ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET aresetn"',
        ]
    if port == "aresetn":
        return [
            'X_INTERFACE_INFO = "xilinx.com:signal:reset:1.0 aresetn RST"',
            'X_INTERFACE_PARAMETER = "POLARITY ACTIVE_LOW"',
        ]
    return []
