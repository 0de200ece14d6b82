"""Spells Verilog attributes for each synthesis tool. docs/core.md names the tools' manuals."""

import re
from collections.abc import Mapping

# For an attribute of Yosys and its value, the attributes that mean the same to the vendors' tools.
_MEMORY_EQUIVALENTS: dict[tuple[str, int | str], list[str]] = {
    # Quartus can only be told the block RAM of one FPGA family, so it is left to choose.
    ("ram_style", "block"): ['syn_ramstyle = "block_ram"'],
    ("no_rw_check", 1): ['ramstyle = "no_rw_check"', 'rw_addr_collision = "no"'],
}


def memory_attributes(attributes: Mapping[str, int | str]) -> list[str]:
    """Return Yosys's `attributes` of a memory as text, each before the vendors' equivalents."""
    texts = []
    for name, value in attributes.items():
        texts.append(f'{name} = "{value}"' if isinstance(value, str) else f"{name} = {value}")
        texts += _MEMORY_EQUIVALENTS.get((name, value), [])
    return texts


def port_attributes(port: str) -> list[str]:
    """Return the attributes from which Vivado's IP integrator learns the role of `port`."""
    if re.fullmatch(r"[sm]_axis_t[a-z]+", port):
        stream, role = port.rsplit("_", maxsplit=1)
        return [f'X_INTERFACE_INFO = "xilinx.com:interface:axis:1.0 {stream} {role.upper()}"']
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
