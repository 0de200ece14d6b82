"""Removes from a module what would only distract its reader: aliases, constants and dead logic."""

from .bits import ONE, ZERO, Bits, Gate, Net, Node, first_node, nodes_in, runs, whole_net
from .gates import GateBuilder
from .netlist import Arm, Assign, Branch, Module, Pin, ReadPort, Statement, WritePort, assignments


def prune(module: Module, keep_unused_ports: bool) -> list[Gate]:
    """Prune `module` in place, after the modules of its instances have been pruned.

    Returns the module's gates, each after the gates that it reads.
    """
    for instance in module.instances:
        instance.pins = [pin for pin in instance.pins if pin.port in instance.module.ports]
    gates = _Inliner(module).run()
    _merge_outputs(module)
    live = _live_nodes(module)
    module.drivers = {net: bits for net, bits in module.drivers.items() if net in live}
    module.clocked = _live_statements(module.clocked, live)
    module.memories = [memory for memory in module.memories if memory.read_data in live]
    if not keep_unused_ports:
        module.ports = [port for port in module.ports if port.net in live]
    return gates


class _Inliner:
    """Replaces a net by its driver if the net is an alias, is constant or only feeds a pin.

    All gates are built again on the way, so that the constants propagate through them.
    """

    def __init__(self, module: Module) -> None:
        self._module = module
        self._builder = GateBuilder()
        self._outputs = {port.net for port in module.ports if port.is_output}
        self._replacements: dict[Node, Bits] = {}

    def run(self) -> list[Gate]:
        """Rewrite the whole module, and return its new gates."""
        module = self._module
        # Finding a net's replacement also rewrites or removes the net's entry in `drivers`.
        for net in list(module.drivers):
            self._node(net)
        module.clock = self._bits(module.clock)
        module.clocked = self._statements(module.clocked)
        for instance in module.instances:
            instance.pins = [Pin(port, self._bits(bits)) for port, bits in instance.pins]
        for memory in module.memories:
            memory.read = ReadPort(*map(self._bits, memory.read))
            if memory.write is not None:
                memory.write = WritePort(*map(self._bits, memory.write))
        return self._builder.gates

    def _bits(self, bits: Bits) -> Bits:
        return tuple(
            bit if isinstance(bit, int) else self._node(bit.node)[bit.position] for bit in bits
        )

    def _node(self, node: Node) -> Bits:
        """Return the bits that replace those of `node`."""
        if node not in self._replacements:
            if isinstance(node, Gate):
                operands = map(self._bits, node.operands)
                self._replacements[node] = self._builder.gate(node.kind, *operands)
            else:
                self._replacements[node] = self._net(node)
        return self._replacements[node]

    def _net(self, net: Net) -> Bits:
        """Return the bits that replace `net`, and remove or rewrite the net's driver to match."""
        drivers = self._module.drivers
        if net not in drivers:  # it is a register, or is driven from outside
            return net.bits
        driver = self._bits(drivers[net])
        # An alias is a constant, a slice of one other net, or one repeated bit of such a net.
        is_alias = len(list(runs(driver))) == 1 and not isinstance(first_node(driver), Gate)
        is_needless = is_alias or net in self._module.pin_nets
        if is_needless and net not in self._outputs:
            del drivers[net]
            return driver
        drivers[net] = driver
        return net.bits

    def _statements(self, statements: list[Statement]) -> list[Statement]:
        rewritten: list[Statement] = []
        for statement in statements:
            if isinstance(statement, Assign):
                rewritten.append(statement._replace(bits=self._bits(statement.bits)))
                continue
            arms = self._reachable_arms(statement)
            if arms and arms[0].condition == ONE:
                rewritten += arms[0].body
            else:
                rewritten.append(Branch(arms))
        return rewritten

    def _reachable_arms(self, branch: Branch) -> list[Arm]:
        arms = []
        for arm in branch.arms:
            condition = self._bits(arm.condition)
            if condition != ZERO:
                arms.append(Arm(condition, self._statements(arm.body)))
            if condition == ONE:
                break
        return arms


def _merge_outputs(module: Module) -> None:
    """Where an output port only copies an inner net, rename that net and make it the port."""
    port_nets = {port.net for port in module.ports}
    for port in module.ports:
        if port.net not in module.drivers:  # only a combinational output can be a copy
            continue
        inner = whole_net(module.drivers[port.net])
        if inner is not None and inner not in port_nets:
            del module.drivers[port.net]
            inner.name = port.net.name
            port.net = inner
            port_nets.add(inner)


def _sources(module: Module) -> dict[Net, list[Bits]]:
    """Return for each net that `module` drives all the values on which the net depends."""
    sources = {net: [driver] for net, driver in module.drivers.items()}
    for assignment, conditions in assignments(module.clocked):
        sources.setdefault(assignment.net, [module.clock]).extend([assignment.bits, *conditions])
    for memory in module.memories:
        sources[memory.read_data] = [module.clock, *memory.inputs]
    return sources


def _live_nodes(module: Module) -> set[Node]:
    """Return the nets and gates on which an output port or an instance depends."""
    sources = _sources(module)
    pending = [port.net.bits for port in module.ports if port.is_output]
    pending += [use.bits for use in module.instance_inputs()]
    live: set[Node] = set()
    while pending:
        for node in nodes_in(pending.pop()) - live:
            live.add(node)
            pending += node.operands if isinstance(node, Gate) else sources.get(node, [])
    return live


def _live_statements(statements: list[Statement], live: set[Node]) -> list[Statement]:
    """Return `statements` without assignments to dead nets, and without empty branches."""
    kept: list[Statement] = []
    for statement in statements:
        if isinstance(statement, Assign):
            if statement.net in live:
                kept.append(statement)
            continue
        arms = [Arm(condition, _live_statements(body, live)) for condition, body in statement.arms]
        # An empty arm before the last one must stay, as it keeps the later arms from running.
        while arms and not arms[-1].body:
            arms.pop()
        if arms:
            kept.append(Branch(arms))
    return kept
