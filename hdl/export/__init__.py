"""Exports Amaranth components as readable Verilog, and the decoder as an IP package.

`verilog.convert` takes a component through these steps:

1. `amaranth_tree` translates Amaranth's private syntax tree into the plain dataclasses of `syntax`.
2. `modules` builds a `netlist.Module` for each component. `lowering` turns its values into `gates`.
3. `pruning` removes aliases, and the logic that nothing reads.
4. `module_text` writes each module. `wire_plan` and `expressions` write its gates.
"""
