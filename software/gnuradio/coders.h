// The encoder and the decoder, as objects for GNU Radio's FEC blocks.
//
// Both follow GNU Radio's conventions, which are not those of the C library: a byte holds one bit,
// and a positive soft value speaks for the bit 1. Neither needs history, a shift or a conversion.
#pragma once

#include "codec.h"
#include "status.h"

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

// The names are local to each module, so that the modules of several designs work side by side.
namespace {

codec_code code_numbered(int code)
{
    if (code < 0 || code >= CODEC.code_count) {
        throw std::invalid_argument("there is no code " + std::to_string(code) +
                                    ": the last code of this design has the number " +
                                    std::to_string(CODEC.code_count - 1));
    }
    return CODEC.codes[code];
}

uint16_t checked_rnti(const codec_code& code, std::optional<int> rnti)
{
    if (!rnti) return code.rnti;
    if (!code.has_rnti) throw std::invalid_argument("the CRC of this code is masked by no rnti");
    if (*rnti < 0 || *rnti > UINT16_MAX) {
        throw std::invalid_argument("rnti must be from 0 to 65535, not " + std::to_string(*rnti));
    }
    return uint16_t(*rnti);
}

// Returns the output items per input item, rounded up to the next double. The async blocks truncate
// the product of a length and this rate, so a rate that was rounded down could cost them a bit.
double rate_rounded_up(unsigned output_items, unsigned input_items)
{
    const double rate = double(output_items) / input_items;
    const bool was_rounded_down = std::fma(rate, input_items, -double(output_items)) < 0;
    return was_rounded_down ? std::nextafter(rate, INFINITY) : rate;
}

void unpack(const uint8_t* bytes, unsigned count, uint8_t* bits)
{
    for (unsigned i = 0; i < count; i++) bits[i] = (bytes[i / 8] >> (i % 8)) & 1u;
}

struct alignas(64) cache_line {
    uint8_t bytes[64];
};

std::vector<cache_line> memory_of(size_t bytes)
{
    return std::vector<cache_line>(bytes / sizeof(cache_line) + 1);
}

float positive_and_finite(const std::string& name, float value)
{
    if (!std::isfinite(value) || value <= 0) {
        throw std::invalid_argument(name + " must be positive and finite");
    }
    return value;
}

float checked_llr_scale(float llr_scale)
{
    if (CODEC.has_auto_gain) {
        throw std::invalid_argument("this design has automatic gain, so it takes no llr_scale");
    }
    return positive_and_finite("llr_scale", llr_scale);
}

void check_llr_scale_is_given(std::optional<float> llr_scale)
{
    if (!llr_scale && !CODEC.has_auto_gain) {
        throw std::invalid_argument(
            "this design has no automatic gain, so it needs llr_scale, the factor from a soft "
            "value to ln P(1)/P(0): 1 for LLRs, or 2 / sigma**2 for samples of +1 and -1");
    }
}

// The tagged and async blocks call set_frame_size with the size of each packet, and then call
// generic_work once for the packet. GNU Radio's "frame" is thus a packet, of any number of our
// frames. The streaming blocks never call set_frame_size, and get one frame from each call.
//
// set_frame_size accepts every size, and leaves it to generic_work to report a wrong one. It cannot
// refuse: the tagged blocks ignore the result and pass their MTU first, and after a refusal the
// async decoder no longer checks a packet against its buffer's size.

class encoder : public gr::fec::generic_encoder
{
public:
    encoder(int code, std::optional<int> rnti)
        : generic_encoder("pac_encoder"),
          d_number(code),
          d_code(code_numbered(code)),
          d_rnti(checked_rnti(d_code, rnti)),
          d_packet_bits(d_code.payload_bits),
          d_payload(CODEC.payload_bytes),
          d_codeword(CODEC.codeword_bytes)
    {
    }

    double rate() override { return rate_rounded_up(d_code.frame_bits, d_code.payload_bits); }
    int get_input_size() override { return frames() * d_code.payload_bits; }
    int get_output_size() override { return frames() * d_code.frame_bits; }

    bool set_frame_size(unsigned packet_bits) override
    {
        d_packet_bits = packet_bits;
        return true;
    }

    void generic_work(void* input, void* output) override
    {
        if (frames() == 0) {
            d_logger->error("dropped a packet of {} bits, as it is not made of payloads of {} bits",
                            d_packet_bits,
                            d_code.payload_bits);
        }
        for (size_t i = 0; i < frames(); i++) {
            encode_frame(static_cast<const uint8_t*>(input) + i * d_code.payload_bits,
                         static_cast<uint8_t*>(output) + i * d_code.frame_bits);
        }
    }

private:
    // A packet that ends in part of a payload is not sent. Padding it would change its length at
    // the receiver, and could overrun the buffer of the async encoder.
    unsigned frames() const
    {
        const bool is_whole = d_packet_bits % d_code.payload_bits == 0;
        return is_whole ? d_packet_bits / d_code.payload_bits : 0;
    }

    void encode_frame(const uint8_t* payload_bits, uint8_t* codeword_bits)
    {
        std::fill(d_payload.begin(), d_payload.end(), 0);
        for (unsigned i = 0; i < d_code.payload_bits; i++) {
            d_payload[i / 8] |= (payload_bits[i] & 1u) << (i % 8);
        }
        codec_encode(d_number, d_payload.data(), d_rnti, d_codeword.data());
        unpack(d_codeword.data(), d_code.frame_bits, codeword_bits);
    }

    const unsigned d_number;
    const codec_code d_code;
    const uint16_t d_rnti;
    unsigned d_packet_bits;
    std::vector<uint8_t> d_payload;
    std::vector<uint8_t> d_codeword;
};

class decoder : public gr::fec::generic_decoder
{
public:
    decoder(std::optional<float> llr_scale, bool status, int code, std::optional<int> rnti)
        : generic_decoder("pac_decoder"),
          d_number(code),
          d_code(code_numbered(code)),
          d_rnti(checked_rnti(d_code, rnti)),
          d_has_status(status),
          d_frame_bits(d_code.payload_bits + (status ? STATUS_BITS : 0)),
          d_packet_bits(d_frame_bits),
          d_workspace(memory_of(CODEC.workspace_bytes)),
          d_values(d_code.n)
    {
        if (CODEC.receiver) {
            throw std::invalid_argument(
                "this design has a sync word, and GNU Radio's FEC decoder blocks cannot search a "
                "stream for one: use the receiver block in place of a decoder");
        }
        if (llr_scale) set_llr_scale(*llr_scale);
        check_llr_scale_is_given(llr_scale);
    }

    void set_llr_scale(float llr_scale) { d_llr_scale = checked_llr_scale(llr_scale); }

    unsigned payload_bits() const { return d_code.payload_bits; }
    bool has_status() const { return d_has_status; }

    double rate() override { return rate_rounded_up(d_frame_bits, d_code.n); }
    int get_input_size() override { return frames() * d_code.n; }
    int get_output_size() override { return frames() * d_frame_bits; }
    float get_iterations() override { return d_packet_cycles; }

    // `packet_bits` counts the output, with the status bits.
    bool set_frame_size(unsigned packet_bits) override
    {
        d_packet_bits = packet_bits;
        return true;
    }

    void generic_work(void* input, void* output) override
    {
        d_payloads.assign(frames() * CODEC.payload_bytes, 0);
        d_status.assign(frames(), MALFORMED);
        if (frames() > 0 && d_packet_bits % d_frame_bits == 0) {
            decode_packet(static_cast<const float*>(input));
        } else {
            d_logger->error("did not decode a packet, as it is not made of frames of {} values",
                            d_code.n);
        }
        write_packet(static_cast<uint8_t*>(output));
    }

private:
    unsigned frames() const { return d_packet_bits / d_frame_bits; }

    void decode_packet(const float* soft_values)
    {
        const float factor = -d_llr_scale; // in the C library, a positive value speaks for 0
        d_llrs.resize(get_input_size());
        for (size_t first = 0; first < d_llrs.size(); first += d_code.n) {
            for (unsigned i = 0; i < d_code.n; i++) d_values[i] = factor * soft_values[first + i];
            codec_quantize(d_number, d_values.data(), &d_llrs[first]);
        }
        d_rntis.resize(frames(), d_rnti);
        codec_decode(d_workspace.data(),
                     d_number,
                     d_llrs.data(),
                     d_rntis.data(),
                     frames(),
                     d_payloads.data(),
                     d_status.data());
    }

    void write_packet(uint8_t* bits)
    {
        d_packet_cycles = 0;
        for (size_t i = 0; i < frames(); i++) {
            uint8_t* frame = bits + i * d_frame_bits;
            unpack(&d_payloads[i * CODEC.payload_bytes], d_code.payload_bits, frame);
            if (d_has_status) write_status(d_status[i] & FLAG_MASK, frame + d_code.payload_bits);
            d_packet_cycles += d_status[i] >> STATUS_BITS;
        }
    }

    const unsigned d_number;
    const codec_code d_code;
    const uint16_t d_rnti;
    const bool d_has_status;
    const unsigned d_frame_bits; // the output for one frame
    unsigned d_packet_bits;
    uint64_t d_packet_cycles = 0;
    std::atomic<float> d_llr_scale{ 1 }; // Python may set it while the flowgraph runs
    std::vector<cache_line> d_workspace;
    std::vector<float> d_values;
    std::vector<int8_t> d_llrs;
    std::vector<uint16_t> d_rntis;
    std::vector<uint8_t> d_payloads;
    std::vector<uint32_t> d_status;
};

} // namespace
