// The block that finds and decodes the frames in a stream, for a design with a sync word.
//
// It takes soft values, of which a positive one speaks for the bit 1, and puts out each payload as
// a packet of a tagged stream, with one bit in each byte.
#pragma once

#include "checks.h"

namespace {

class receiver : public gr::block
{
public:
    // This gives symbols of +1 and -1 a magnitude well within the 4 to 32 of the automatic gain.
    static constexpr float DEFAULT_SCALE = 16;

    receiver(std::optional<float> scale,
             std::optional<float> llr_scale,
             bool drop,
             const std::string& length_tag)
        : block("pac_receiver", gr::io_signature::make(1, 1, sizeof(float)), one_byte_stream()),
          d_codec(codec_of_receiver()),
          d_payload_bits(CODEC.codes[0].payload_bits),
          d_drop(drop),
          d_length_key(pmt::intern(length_tag)),
          d_state(memory_of(d_codec.state_bytes)),
          d_workspace(memory_of(CODEC.workspace_bytes)),
          d_payload(CODEC.payload_bytes)
    {
        if (length_tag.empty()) throw std::invalid_argument("length_tag must not be empty");
        if (scale) set_scale(*scale);
        if (llr_scale) set_llr_scale(*llr_scale);
        check_llr_scale_is_given(llr_scale);
        d_codec.init(d_state.data());
        set_output_multiple(d_payload_bits);
        set_relative_rate(d_payload_bits, CODEC.codes[0].frame_bits);
        set_tag_propagation_policy(TPP_DONT); // no fixed rate holds, as frames may have gaps
    }

    void set_scale(float scale)
    {
        if (!CODEC.has_auto_gain) {
            throw std::invalid_argument(
                "this design has no automatic gain, so it takes llr_scale in place of scale");
        }
        d_factor = positive_and_finite("scale", scale);
    }

    void set_llr_scale(float llr_scale)
    {
        d_factor = checked_llr_scale(llr_scale) * d_codec.steps_per_nat;
    }

    // Any one value may complete a frame, which should not wait for more input.
    void forecast(int /* output_count */, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int output_count,
                     gr_vector_int& input_counts,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        size_t count = std::min<size_t>(input_counts[0], d_bytes.size());
        const float factor = -d_factor; // in the C library, a positive value speaks for 0
        d_codec.quantize(static_cast<const float*>(inputs[0]), count, factor, d_bytes.data());

        const int8_t* next = d_bytes.data();
        int produced = 0;
        codec_frame frame{ 0, 0, d_payload.data() };
        while (output_count - produced >= d_payload_bits &&
               d_codec.receive(d_state.data(), d_workspace.data(), &next, &count, &frame)) {
            if ((frame.status & FLAG_MASK) != 0 && d_drop) continue;
            unpack(frame.payload, d_payload_bits, static_cast<uint8_t*>(outputs[0]) + produced);
            tag_frame(nitems_written(0) + produced, frame);
            produced += d_payload_bits;
        }
        consume_each(next - d_bytes.data());
        return produced;
    }

private:
    static const codec_receiver& codec_of_receiver()
    {
        if (!CODEC.receiver) {
            throw std::invalid_argument(
                "a receiver finds frames by their sync word, and this design has none: use a "
                "decoder, or generate the module with --sync-word");
        }
        return *CODEC.receiver;
    }

    void tag_frame(uint64_t offset, const codec_frame& frame)
    {
        const unsigned flags = frame.status & FLAG_MASK;
        add_item_tag(0, offset, d_length_key, pmt::from_long(d_payload_bits));
        add_item_tag(0, offset, d_start_key, pmt::from_uint64(frame.start));
        add_item_tag(0, offset, d_inverted_key, pmt::from_bool(frame.status & INVERTED));
        add_item_tag(0, offset, d_cycles_key, pmt::from_long(frame.status >> STATUS_BITS));
        if (flags != 0) add_item_tag(0, offset, flags_key(), pmt::from_long(flags));
    }

    const codec_receiver& d_codec;
    const int d_payload_bits;
    const bool d_drop;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_start_key = pmt::intern("pac_start");
    const pmt::pmt_t d_inverted_key = pmt::intern("pac_inverted");
    const pmt::pmt_t d_cycles_key = pmt::intern("pac_cycles");
    std::atomic<float> d_factor{ DEFAULT_SCALE }; // Python may set it while the flowgraph runs
    std::vector<cache_line> d_state;
    std::vector<cache_line> d_workspace;
    std::vector<uint8_t> d_payload;
    std::vector<int8_t> d_bytes = std::vector<int8_t>(8192);
};

} // namespace
