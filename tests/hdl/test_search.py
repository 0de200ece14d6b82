import numpy as np
from support import branches, quantized, simulate, to_int

from pacfano.golden import Design, ModelDecoder, PacCode
from pacfano.golden.compiler import compile_design
from pacfano.golden.fano import Move
from pacfano.hdl.core.search import Search


def test_fano_control_alone_makes_the_models_moves():
    design = Design(PacCode(16, profile="6A35"))
    search = Search(compile_design(design))
    model = ModelDecoder(design)
    frames = quantized(design, -1, 25)
    assert sum((model.trace(frame)["kind"] == Move.BACK).sum() for frame in frames) > 30

    async def decode(sim, llrs):
        """Plays the datapath, and returns the depth at each move."""
        v, second, depths = np.zeros(16, int), 0, []
        while not sim.get(search.outcome.valid):
            if sim.get(search.running):
                depth = sim.get(search.depth)
                node, options = design.nodes[depth], branches(design, llrs, v, depth)
                metric, v[node.last] = options[second]
                other_metric, _ = options[second - 1]
                look = {"valid": 1, "has_data": node.has_data, "bit": int(v[node.last])}
                look |= {"is_second": second, "metric": metric, "other_metric": other_metric}
                sim.set(search.branch, look)
            second = 0 if sim.get(search.running) else sim.get(search.take_second)
            depths.append(sim.get(search.depth))
            await sim.tick()
            sim.set(search.branch, {"valid": 0})
            if sim.get(search.running):
                await sim.tick()  # the pipeline's refill, shortened
        return depths

    async def bench(sim):
        for llrs in frames:
            sim.set(search.start.valid, 1)
            await sim.tick()
            sim.set(search.start.valid, 0)
            trace = model.trace(llrs)
            assert await decode(sim, llrs) == list(trace["node"])
            assert sim.get(search.outcome.payload.bits) == to_int(
                model.decode_quantized(llrs).bits[0]
            )
            sim.set(search.outcome.ready, 1)
            await sim.tick()
            sim.set(search.outcome.ready, 0)

    simulate(search, bench)
