"""Runs chains of GNU Radio blocks for test_gnuradio.py, under GNU Radio's own Python.

Standard input is a JSON list of chains, each with the fields of `Chain` or `ReceiverChain`. All of
them run in one flowgraph. The file that the argument names gets a JSON list with the packets that
each chain put out. A packet has its `data`, its `flags` or None, and the `index` of the input that
it came from, or else the receiver's tags.
"""

import importlib
import json
import sys
import time
from dataclasses import dataclass

import pmt
from gnuradio import blocks, fec, gr, pdu

LENGTH, INDEX, FLAGS = "packet_len", "index", "pac_flags"
PATIENCE_SECONDS = 120


@dataclass
class Chain:
    """A source, one of GNU Radio's FEC blocks, perhaps a check block, and a sink."""

    module: str
    kind: str  # "stream", "tagged" or "async"
    role: str  # "encoder" or "decoder"
    options: dict  # of the encoder or decoder object
    packets: list  # in a stream, each is one frame
    drop: bool | None = None  # of the check block, which is left out for None
    packed: bool = False
    lsb_first: bool = False
    threads: int = 1
    later_llr_scale: float | None = None

    def connect(self, top):
        """Add the chain to the flowgraph `top`."""
        self.package = importlib.import_module(self.module)
        make_coder = getattr(self.package, self.role)
        self.coders = [make_coder(**self.options) for _ in range(self.threads)]
        if self.later_llr_scale is not None:
            self.coders[0].set_llr_scale(self.later_llr_scale)
        if self.kind == "async":
            self._connect_messages(top)
        else:
            self.sink = blocks.vector_sink_b()
            top.connect(self._source(), *self._stream_blocks(), self.sink)

    def _source(self):
        items, tags = [], []
        for index, packet in enumerate(self.packets):
            tags.append(_tag(len(items), INDEX, index))
            if self.kind == "tagged":
                tags.append(_tag(len(items), LENGTH, len(packet)))
            items += packet
        source = blocks.vector_source_b if self.role == "encoder" else blocks.vector_source_f
        return source(items, repeat=False, tags=tags)

    def _stream_blocks(self):
        coder = self.coders[0]
        threading = "ordinary" if self.threads > 1 else None
        if self.role == "encoder":
            if self.kind == "stream":
                return [fec.extended_encoder(self.coders, threading, puncpat="11")]
            return [fec.extended_tagged_encoder(coder, puncpat="11", lentagname=LENGTH)]
        if self.kind == "stream":
            chain = [fec.extended_decoder(self.coders, threading)]
            make_check = self.package.stream_check
        else:
            chain = [fec.extended_tagged_decoder(coder, lentagname=LENGTH)]
            make_check = self.package.tagged_check
        if self.drop is not None:
            chain.append(make_check(coder, drop=self.drop))
        return chain

    def _connect_messages(self, top):
        coder = self.coders[0]
        if self.role == "encoder":
            first = fec.async_encoder(coder, self.packed, self.lsb_first, self.lsb_first)
            as_vector = pmt.init_u8vector
        else:
            first = fec.async_decoder(coder, self.packed, self.lsb_first)
            as_vector = pmt.init_f32vector
        last = first
        if self.drop is not None:
            last = self.package.async_check(coder, drop=self.drop, packed=self.packed)
            top.msg_connect(first, "out", last, "in")
        self.sink = blocks.message_debug()
        top.msg_connect(last, "out", self.sink, "store")
        for index, packet in enumerate(self.packets):
            message = pmt.cons(pmt.to_pmt({INDEX: index}), as_vector(len(packet), packet))
            first.to_basic_block()._post(pmt.intern("in"), message)

    def has_its_last_message(self):
        """Return whether the last PDU is through. The tests end with one that is not dropped."""
        count = self.sink.num_messages()
        return count > 0 and self._message(count - 1)[INDEX] == len(self.packets) - 1

    def _message(self, number):
        return _packet_of(self.sink.get_message(number))

    def output(self):
        """Return the packets that arrived. In a stream, each index tag starts one."""
        if self.kind == "async":
            return [self._message(number) for number in range(self.sink.num_messages())]
        values = {LENGTH: {}, INDEX: {}, FLAGS: {}}
        for tag in self.sink.tags():
            if str(tag.key) in values:
                values[str(tag.key)][tag.offset] = pmt.to_long(tag.value)
        data = self.sink.data()
        if self.threads > 1:  # GNU Radio's interleaver does not keep the tags in their places
            return [{"data": data}]
        if self.kind == "tagged":
            spans = [(start, start + length) for start, length in sorted(values[LENGTH].items())]
        else:
            starts = sorted(values[INDEX])
            spans = list(zip(starts, [*starts[1:], len(data)], strict=True))
        assert sum(end - start for start, end in spans) == len(data)
        return [
            {"data": data[a:b], "flags": values[FLAGS].get(a), INDEX: values[INDEX].get(a)}
            for a, b in spans
        ]


@dataclass
class ReceiverChain:
    """A source of soft values, a receiver, and the stock block that makes PDUs of its packets."""

    module: str
    options: dict  # of the receiver
    values: list
    kind: str = "receiver"
    most_items: int | None = None  # that the source and the receiver put out in one call
    later: dict | None = None  # the setters to call, with their arguments

    def connect(self, top):
        """Add the chain to the flowgraph `top`."""
        source = blocks.vector_source_f(self.values, repeat=False)
        receiver = importlib.import_module(self.module).receiver(**self.options)
        for setter, value in (self.later or {}).items():
            getattr(receiver, setter)(value)
        if self.most_items:
            source.set_max_noutput_items(self.most_items)
            receiver.set_max_noutput_items(self.most_items)
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, self.options.get("length_tag", LENGTH))
        self.sink = blocks.message_debug()
        top.connect(source, receiver, to_pdus)
        top.msg_connect(to_pdus, "pdus", self.sink, "store")

    def output(self):
        """Return the packets that arrived."""
        return [_packet_of(self.sink.get_message(i)) for i in range(self.sink.num_messages())]


def _packet_of(message):
    metadata = pmt.to_python(pmt.car(message))
    data = pmt.u8vector_elements(pmt.cdr(message))
    return {**metadata, "data": data, "flags": metadata.get(FLAGS)}


def _tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.from_long(value), pmt.PMT_F))


def main():
    chains = [
        (ReceiverChain if "values" in each else Chain)(**each) for each in json.load(sys.stdin)
    ]
    top = gr.top_block()
    for chain in chains:
        chain.connect(top)
    top.start()
    # Streams end by themselves, and chains of messages never do. One run has only one of the two.
    if chains[0].kind == "async":
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not all(chain.has_its_last_message() for chain in chains):
            if time.monotonic() > deadline:
                sys.exit("the last message did not arrive")
            time.sleep(0.05)
        top.stop()
    top.wait()
    with open(sys.argv[1], "w") as file:
        json.dump([chain.output() for chain in chains], file)


if __name__ == "__main__":
    main()
