// Three blocks that follow a decoder with status: for a stream, a tagged stream and messages.
//
// Each removes the status bits. A frame or packet with a flag is dropped, or else is passed on with
// its flags under the key "pac_flags". A good one has no such key.
#pragma once

#include "coders.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/tagged_stream_block.h>

namespace {

pmt::pmt_t flags_key() { return pmt::intern("pac_flags"); }
gr::io_signature::sptr one_byte_stream() { return gr::io_signature::make(1, 1, sizeof(uint8_t)); }
gr::io_signature::sptr no_stream() { return gr::io_signature::make(0, 0, 0); }

// The layout of a decoder's output. An item is a bit, or in packed messages a byte.
class frame_format
{
public:
    frame_format(const decoder& source, bool packed) : d_packed(packed)
    {
        if (!source.has_status()) {
            throw std::invalid_argument("a check block needs a decoder with status=True");
        }
        if (packed && source.payload_bits() % 8 != 0) {
            throw std::invalid_argument("packed=True needs a payload of whole bytes, not of " +
                                        std::to_string(source.payload_bits()) + " bits");
        }
        const unsigned bits_per_item = packed ? 8 : 1;
        payload_items = source.payload_bits() / bits_per_item;
        frame_items = payload_items + STATUS_BITS / bits_per_item;
    }

    // Returns the flags of all frames among `count` items, combined by OR.
    unsigned flags_of(const uint8_t* items, size_t count) const
    {
        if (count == 0 || count % frame_items != 0) return MALFORMED;
        unsigned flags = 0;
        for (size_t status = payload_items; status < count; status += frame_items) {
            flags |= d_packed ? items[status] & FLAG_MASK : read_flags(items + status);
        }
        return flags;
    }

    // Returns how many payload items the whole frames among `count` items have.
    size_t payload_count(size_t count) const { return count / frame_items * payload_items; }

    void copy_payloads(const uint8_t* items, size_t count, uint8_t* payloads) const
    {
        for (size_t i = 0; i < count / frame_items; i++) {
            std::copy_n(items + i * frame_items, payload_items, payloads + i * payload_items);
        }
    }

    // Returns where the item at `index` is once the status is gone. A status item has no such
    // place, and gets that of the last item of its payload.
    size_t payload_index(size_t index) const
    {
        return payload_count(index) + std::min(index % frame_items, payload_items - 1);
    }

    size_t payload_items;
    size_t frame_items;

private:
    bool d_packed;
};

class stream_check : public gr::block
{
public:
    stream_check(const decoder& source, bool drop)
        : block("pac_stream_check", one_byte_stream(), one_byte_stream()),
          d_format(source, /* packed */ false),
          d_drop(drop)
    {
        set_output_multiple(d_format.payload_items);
        set_relative_rate(d_format.payload_items, d_format.frame_items);
        set_tag_propagation_policy(TPP_DONT); // no fixed rate holds once a frame is dropped
    }

    void forecast(int output_count, gr_vector_int& required) override
    {
        required[0] = output_count / d_format.payload_items * d_format.frame_items;
    }

    int general_work(int output_count,
                     gr_vector_int& input_counts,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const size_t length = d_format.frame_items;
        const size_t frames =
            std::min(output_count / d_format.payload_items, input_counts[0] / length);
        size_t produced = 0;
        for (size_t i = 0; i < frames; i++) {
            const uint8_t* frame = static_cast<const uint8_t*>(inputs[0]) + i * length;
            const unsigned flags = d_format.flags_of(frame, length);
            if (flags != 0 && d_drop) continue;
            d_format.copy_payloads(frame, length, static_cast<uint8_t*>(outputs[0]) + produced);
            tag_frame(nitems_read(0) + i * length, nitems_written(0) + produced, flags);
            produced += d_format.payload_items;
        }
        consume_each(frames * length);
        return produced;
    }

private:
    void tag_frame(uint64_t input_start, uint64_t output_start, unsigned flags)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_range(tags, 0, input_start, input_start + d_format.frame_items);
        for (gr::tag_t& tag : tags) {
            tag.offset = output_start + d_format.payload_index(tag.offset - input_start);
            add_item_tag(0, tag);
        }
        if (flags != 0) add_item_tag(0, output_start, flags_key(), pmt::from_long(flags));
    }

    const frame_format d_format;
    const bool d_drop;
};

class tagged_check : public gr::tagged_stream_block
{
public:
    tagged_check(const decoder& source, bool drop, const std::string& length_tag)
        : tagged_stream_block("pac_tagged_check", one_byte_stream(), one_byte_stream(), length_tag),
          d_format(source, /* packed */ false),
          d_drop(drop),
          d_length_key(pmt::intern(length_tag))
    {
        if (length_tag.empty()) throw std::invalid_argument("length_tag must not be empty");
        set_tag_propagation_policy(TPP_DONT); // no fixed rate holds once a packet is dropped
    }

    int calculate_output_stream_length(const gr_vector_int& input_counts) override
    {
        return d_format.payload_count(input_counts[0]);
    }

    int work(int /* output_count */,
             gr_vector_int& input_counts,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        const uint8_t* packet = static_cast<const uint8_t*>(inputs[0]);
        const size_t length = input_counts[0];
        const size_t produced = d_format.payload_count(length);
        const unsigned flags = d_format.flags_of(packet, length);
        if (produced == 0) return 0;
        if (flags != 0 && d_drop) return 0;
        d_format.copy_payloads(packet, length, static_cast<uint8_t*>(outputs[0]));
        tag_packet(length - length % d_format.frame_items, flags);
        return produced;
    }

private:
    void tag_packet(size_t length, unsigned flags)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, length);
        for (gr::tag_t& tag : tags) {
            if (pmt::eq(tag.key, d_length_key)) continue; // the base class writes the new length
            tag.offset = nitems_written(0) + d_format.payload_index(tag.offset - nitems_read(0));
            add_item_tag(0, tag);
        }
        if (flags != 0) add_item_tag(0, nitems_written(0), flags_key(), pmt::from_long(flags));
    }

    const frame_format d_format;
    const bool d_drop;
    const pmt::pmt_t d_length_key;
};

class async_check : public gr::block
{
public:
    async_check(const decoder& source, bool drop, bool packed)
        : block("pac_async_check", no_stream(), no_stream()), d_format(source, packed), d_drop(drop)
    {
        message_port_register_in(pmt::intern("in"));
        message_port_register_out(pmt::intern("out"));
        set_msg_handler(pmt::intern("in"), [this](const pmt::pmt_t& pdu) { check(pdu); });
    }

private:
    void check(const pmt::pmt_t& pdu)
    {
        if (!pmt::is_pdu(pdu) || !pmt::is_u8vector(pmt::cdr(pdu))) {
            d_logger->error("dropped a message, as it is not a PDU of bytes");
            return;
        }
        const std::vector<uint8_t> packet = pmt::u8vector_elements(pmt::cdr(pdu));
        const unsigned flags = d_format.flags_of(packet.data(), packet.size());
        if (flags != 0 && d_drop) return;

        std::vector<uint8_t> payloads(d_format.payload_count(packet.size()));
        d_format.copy_payloads(packet.data(), packet.size(), payloads.data());
        pmt::pmt_t metadata = pmt::car(pdu);
        if (flags != 0) metadata = pmt::dict_add(metadata, flags_key(), pmt::from_long(flags));
        const pmt::pmt_t data = pmt::init_u8vector(payloads.size(), payloads.data());
        message_port_pub(pmt::intern("out"), pmt::cons(metadata, data));
    }

    const frame_format d_format;
    const bool d_drop;
};

} // namespace
