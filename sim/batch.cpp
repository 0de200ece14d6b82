// Streams frames through the decoder, with an output that is always ready.
//
//   simulator ROW LLRS_PER_BEAT DATA_BYTES PATIENCE WINDOW TIMED LATE BEATS... < frames > results
//
// Frames go back to back, but wait for the result WINDOW frames before them, if that is not 0. The
// first TIMED frames wait for nothing: each has a clock for its last beat, and a stall is an error.
// So is a result that comes more than LATE clocks after the frame WINDOW places behind it.
//
// In: 8 bytes for each such clock, then for each frame the number of its code, and ROW bytes
// that begin with its LLRs. BEATS has each code's length.
// Out, for each frame in input order: 4 bytes of tuser and DATA_BYTES of tdata;
// then 8 bytes for the clocks from the first beat in to the last beat out. All little-endian.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vtop.h"

double sc_time_stamp() { return 0; }  // Verilator's runtime wants it

static int fail(const char *reason) {
    std::fprintf(stderr, "%s\n", reason);
    return 1;
}

// Only a core of several codes has these ports.
template <class T> static auto code_in(T &top, int) -> decltype(&top.s_axis_tdest) { return &top.s_axis_tdest; }
template <class T> static auto code_out(T &top, int) -> decltype(&top.m_axis_tdest) { return &top.m_axis_tdest; }
static uint8_t only_code = 0;
template <class T> static uint8_t *code_in(T &, long) { return &only_code; }
template <class T> static uint8_t *code_out(T &, long) { return &only_code; }

int main(int argc, char **argv) {
    if (argc < 9) return fail("too few arguments");
    const size_t row = 1 + std::atol(argv[1]), per_beat = std::atol(argv[2]);
    const size_t data_bytes = std::atol(argv[3]), record = data_bytes + 4;
    const uint64_t patience = std::atoll(argv[4]);
    const size_t window = std::atol(argv[5]), late = std::atol(argv[7]);

    std::vector<size_t> lengths;
    for (int i = 8; i < argc; i++) lengths.push_back(std::atol(argv[i]));

    std::vector<uint64_t> arrivals(std::atol(argv[6]));
    if (std::fread(arrivals.data(), 8, arrivals.size(), stdin) != arrivals.size())
        return fail("the clocks of the frames are missing");
    std::vector<uint8_t> input, chunk(1 << 16);
    while (size_t got = std::fread(chunk.data(), 1, chunk.size(), stdin))
        input.insert(input.end(), chunk.begin(), chunk.begin() + got);
    const size_t frames = input.size() / row;
    std::vector<uint8_t> output(frames * record);
    std::vector<bool> is_back(frames);
    std::vector<int64_t> frame_of_tag(1 << 16, -1);

    VerilatedContext context;
    Vtop top{&context};
    if (per_beat > sizeof top.s_axis_tdata || data_bytes > sizeof top.m_axis_tdata)
        return fail("the Verilog's ports are narrower than the design's");
    for (int edge = 0; edge < 4; edge++) top.aclk = edge & 1, top.eval();
    top.aresetn = top.m_axis_tready = 1;

    uint64_t clocks = 0, last_result = 0;
    for (size_t sent = 0, beat = 0, received = 0; received < frames; clocks++) {
        const uint16_t tag = sent;
        const uint8_t code = sent < frames ? input[sent * row] : 0;
        // A tag is used again only after it has come back.
        top.s_axis_tvalid = sent < frames && (beat || frame_of_tag[tag] < 0);
        const bool is_timed = sent < arrivals.size();
        if (is_timed) {
            top.s_axis_tvalid &= clocks + lengths[code] - beat > arrivals[sent];
            if (received == sent) last_result = clocks;  // nothing is owed
        } else if (window && sent >= window) {
            top.s_axis_tvalid &= is_back[sent - window];
        }
        if (top.s_axis_tvalid)
            std::memcpy(&top.s_axis_tdata, &input[sent * row + 1 + beat * per_beat], per_beat);
        top.s_axis_tlast = beat + 1 == lengths[code];
        top.s_axis_tid = tag, *code_in(top, 0) = code;
        top.aclk = 0, top.eval();

        if (is_timed && !top.s_axis_tready) return fail("the core lowered s_axis_tready");
        if (top.s_axis_tvalid && top.s_axis_tready) {
            frame_of_tag[tag] = sent, beat++;
            if (top.s_axis_tlast) sent++, beat = 0;
        }
        if (top.m_axis_tvalid) {
            int64_t &frame = frame_of_tag[top.m_axis_tid];
            if (frame < 0) return fail("the core returned a tag that it does not hold");
            if (*code_out(top, 0) != input[frame * row]) return fail("a result has another code");
            std::memcpy(&output[frame * record], &top.m_axis_tuser, 4);
            std::memcpy(&output[frame * record + 4], &top.m_axis_tdata, data_bytes);
            if (frame + window < arrivals.size() && clocks > arrivals[frame + window] + late)
                return fail("a result came after its deadline");
            is_back[frame] = true, frame = -1, received++, last_result = clocks;
        }
        if (clocks - last_result > patience) return fail("the core did not answer in time");
        top.aclk = 1, top.eval();
    }
    std::fwrite(output.data(), 1, output.size(), stdout);
    std::fwrite(&clocks, sizeof clocks, 1, stdout);
    return std::fflush(stdout) != 0;
}
