"""Takes out of a module what would only be in its reader's way."""

from collections.abc import Iterator

from .logic import Bits, Gate, Logic, Net, bits_of, runs, whole_net
from .lowering import Assign, Branch, Statement, assignments
from .modules import Module, Port


def prune(module: Module, is_top: bool = True) -> list[Gate]:
    """Its instances must have been pruned. Returns its gates, each after those that it reads."""
    for instance in module.instances:
        instance.pins = [pin for pin in instance.pins if pin[0] in instance.module.ports]
    folder = _Folder(module)
    folder.fold()
    _merge_outputs(module)
    live = _live_nets(module)
    module.drivers = {net: bits for net, bits in module.drivers.items() if net in live}
    module.clocked = _assigning(module.clocked, live)
    module.memories = [memory for memory in module.memories if memory.data in live]
    module.ports = [port for port in module.ports if is_top or port.net in live]
    return list(folder.logic.gates.values())


class _Folder:
    """Replaces a net by its driver if it is only another name, or only feeds a pin."""

    def __init__(self, module: Module) -> None:
        self._module, self.logic = module, Logic()
        self._outputs = {port.net for port in module.ports if port.is_output}
        self._folded: dict[Net | Gate, Bits] = {}

    def fold(self) -> None:
        module, fold = self._module, self._bits
        for net in list(module.drivers):
            self._node(net)
        module.clock, module.clocked = fold(module.clock), self._statements(module.clocked)
        for instance in module.instances:
            instance.pins = [(port, fold(bits)) for port, bits in instance.pins]
        for memory in module.memories:
            memory.read, memory.write = list(map(fold, memory.read)), list(map(fold, memory.write))

    def _bits(self, bits: Bits) -> Bits:
        return tuple(x if isinstance(x, int) else self._node(x[0])[x[1]] for x in bits)

    def _node(self, node: Net | Gate) -> Bits:
        if node not in self._folded:
            if isinstance(node, Gate):
                self._folded[node] = self.logic.gate(node.kind, *map(self._bits, node.operands))
            else:
                self._folded[node] = self._net(node)
        return self._folded[node]

    def _net(self, net: Net) -> Bits:
        drivers = self._module.drivers
        if net not in drivers:
            return bits_of(net)
        bits = drivers[net] = self._bits(drivers[net])
        first, *others = runs(bits)
        is_alias = not others and not isinstance(first.node, Gate)
        if net not in self._outputs and (is_alias or net in self._module.pins):
            return drivers.pop(net)
        return bits_of(net)

    def _statements(self, statements: list[Statement]) -> list[Statement]:
        folded: list[Statement] = []
        for each in statements:
            if isinstance(each, Assign):
                folded.append(each._replace(bits=self._bits(each.bits)))
                continue
            arms = []
            for condition, body in each.arms:
                if (condition := self._bits(condition)) != (0,):
                    arms.append((condition, self._statements(body)))
                if condition == (1,):
                    break
            folded += arms[0][1] if arms and arms[0][0] == (1,) else [Branch(arms)]
        return folded


def _merge_outputs(module: Module) -> None:
    """A net that is an output as it stands becomes that port."""
    taken = {port.net for port in module.ports}
    for port in module.ports:
        inner = whole_net(module.drivers.get(port.net, ()))
        if inner and inner not in taken:
            del module.drivers[port.net]
            inner.name, port.net = port.net.name, inner
            taken.add(inner)


def inputs_of_parts(module: Module) -> Iterator[tuple[str, Bits]]:
    """What feeds the pins of its instances, each with a name."""
    for instance in module.instances:
        for port, bits in instance.pins:
            if not port.is_output:
                yield f"{instance.name}_{port.net.name}", bits


def _live_nets(module: Module) -> set[Net | Gate]:
    """Those that an output or an instance depends on."""
    sources: dict[Net | Gate, list[Bits]] = {net: [x] for net, x in module.drivers.items()}
    for each, conditions in assignments(module.clocked):
        sources.setdefault(each.net, [module.clock]).extend([each.bits, *conditions])
    for memory in module.memories:
        sources[memory.data] = [module.clock, *memory.read, *memory.write]
    outputs: list[Port] = [port for port in module.ports if port.is_output]
    waiting = [bits_of(port.net) for port in outputs] + [x for _, x in inputs_of_parts(module)]
    live: set[Net | Gate] = set()
    while waiting:
        for node in {bit[0] for bit in waiting.pop() if isinstance(bit, tuple)} - live:
            live.add(node)
            waiting += node.operands if isinstance(node, Gate) else sources.get(node, [])
    return live


def _assigning(statements: list[Statement], nets: set[Net | Gate]) -> list[Statement]:
    kept: list[Statement] = []
    for each in statements:
        if isinstance(each, Assign):
            kept += [each] * (each.net in nets)
            continue
        arms = [(condition, _assigning(body, nets)) for condition, body in each.arms]
        while arms and not arms[-1][1]:
            arms.pop()
        kept += [Branch(arms)] * bool(arms)
    return kept
