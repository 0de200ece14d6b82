// Streams a batch of frames through the decoder, whose output is never stalled.
//
//   simulator ROW LLRS_PER_BEAT DATA_BYTES BYTE_PORT TIMEOUT BUFFER TIMED LATENESS
//             (BEATS BYTES)... < frames > results
//
// The struct Settings explains the arguments. All numbers in both streams are little-endian.
//
// Input:  for each timed frame, 8 bytes with the clock of its last beat. Then for each frame,
//         1 byte with the number of its code, 2 with the mask on its CRC, and ROW bytes that begin
//         with its LLRs.
// Output: for each frame in input order, 4 bytes of tuser and DATA_BYTES bytes of tdata. Then
//         8 bytes with the clocks from the first beat in to the last beat out.
//
// Untimed frames go back to back, but each waits for the result of the frame BUFFER places before
// it, so that no search is aborted. Timed frames wait for nothing, and a stall is an error.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vtop.h"

double sc_time_stamp() { return 0; }  // Verilator's runtime needs this symbol.

namespace {

constexpr size_t HEADER_BYTES = 3;     // before each frame's LLRs
constexpr size_t USER_BYTES = 4;       // of m_axis_tuser
constexpr size_t TAG_COUNT = 1 << 16;  // the values of s_axis_tid
constexpr int64_t NO_FRAME = -1;
constexpr int RESET_CLOCKS = 2;

[[noreturn]] void fail(const char *reason) {
    std::fprintf(stderr, "%s\n", reason);
    std::_Exit(1);
}

struct Settings {
    size_t row_bytes;      // ROW: the bytes that hold one frame's LLRs
    size_t llrs_per_beat;  // the bytes of s_axis_tdata
    size_t data_bytes;     // the bytes of the longest payload
    bool has_byte_port;    // whether m_axis_tdata has one of those bytes, or all
    uint64_t timeout;      // the most clocks that may pass without a result, while one is due
    size_t buffer;         // the frames that the design's buffer holds, or 0 if it has none
    size_t timed_frames;   // TIMED: how many of the first frames have an arrival clock
    uint64_t lateness;     // the most clocks from a timed frame's deadline to its result
    std::vector<size_t> beats_of_code;  // BEATS: the length of each code's frames
    std::vector<size_t> bytes_of_code;  // BYTES: the length of each code's payloads
};

Settings parse_arguments(int argc, char **argv) {
    int next = 1;
    auto next_number = [&]() -> uint64_t {
        if (next >= argc) fail("too few arguments");
        return std::atoll(argv[next++]);
    };
    Settings settings;
    settings.row_bytes = next_number();
    settings.llrs_per_beat = next_number();
    settings.data_bytes = next_number();
    settings.has_byte_port = next_number();
    settings.timeout = next_number();
    settings.buffer = next_number();
    settings.timed_frames = next_number();
    settings.lateness = next_number();
    do {
        settings.beats_of_code.push_back(next_number());
        settings.bytes_of_code.push_back(next_number());
    } while (next < argc);
    return settings;
}

std::vector<uint64_t> read_arrivals(size_t count) {
    std::vector<uint64_t> arrivals(count);
    if (std::fread(arrivals.data(), sizeof(uint64_t), count, stdin) != count)
        fail("the clocks of the frames are missing");
    return arrivals;
}

std::vector<uint8_t> read_rest_of_input() {
    constexpr size_t CHUNK_BYTES = 1 << 16;
    std::vector<uint8_t> input;
    size_t size = 0;
    do {
        input.resize(size + CHUNK_BYTES);
        size += std::fread(&input[size], 1, CHUNK_BYTES, stdin);
    } while (size == input.size());
    input.resize(size);
    return input;
}

// Only a core of several codes has tdest ports. The compiler prefers the templates where the ports
// exist, and otherwise falls back on the overloads with "...", which stand for code 0.
template <class Top> auto drive_code(Top *top, uint8_t code) -> decltype(void(top->s_axis_tdest)) {
    top->s_axis_tdest = code;
}
template <class Top> auto code_of_result(Top *top) -> decltype(uint8_t(top->m_axis_tdest)) {
    return top->m_axis_tdest;
}
void drive_code(...) {}
uint8_t code_of_result(...) { return 0; }

// Likewise, only a core with a masked CRC has s_axis_tuser.
template <class Top> auto drive_mask(Top *top, uint16_t mask) -> decltype(void(top->s_axis_tuser)) {
    top->s_axis_tuser = mask;
}
void drive_mask(...) {}

// Drives the frames into the decoder, and collects the results in input order.
class Simulation {
public:
    explicit Simulation(const Settings &settings)
        : settings(settings),
          arrivals(read_arrivals(settings.timed_frames)),
          input(read_rest_of_input()),
          frames(input.size() / (HEADER_BYTES + settings.row_bytes)),
          output(frames * (USER_BYTES + settings.data_bytes)),
          has_result(frames),
          frame_of_tag(TAG_COUNT, NO_FRAME) {
        if (settings.llrs_per_beat > sizeof top.s_axis_tdata || beat_bytes() > sizeof top.m_axis_tdata)
            fail("the Verilog's ports are narrower than the design's");
    }

    void run() {
        reset();
        for (; received < frames; clocks++) {
            drive_input();
            set_clock(0);
            sample_input();
            if (top.m_axis_tvalid) take_result();
            if (clocks - waiting_since > settings.timeout) fail("the core did not answer in time");
            set_clock(1);
        }
    }

    void write_results() const {
        std::fwrite(output.data(), 1, output.size(), stdout);
        std::fwrite(&clocks, sizeof clocks, 1, stdout);
        if (std::fflush(stdout) != 0) fail("the results could not be written");
    }

private:
    void set_clock(int level) {
        top.aclk = level;
        top.eval();
    }

    void reset() {
        top.aresetn = 0;
        for (int i = 0; i < RESET_CLOCKS; i++) {
            set_clock(0);
            set_clock(1);
        }
        top.aresetn = 1;
        top.m_axis_tready = 1;
    }

    const uint8_t *record_of(size_t frame) const {
        return &input[frame * (HEADER_BYTES + settings.row_bytes)];
    }
    uint8_t code_of(size_t frame) const { return frame < frames ? *record_of(frame) : 0; }
    uint16_t mask_of(size_t frame) const { return record_of(frame)[1] | record_of(frame)[2] << 8; }
    size_t beat_bytes() const { return settings.has_byte_port ? 1 : settings.data_bytes; }
    bool is_timed(size_t frame) const { return frame < arrivals.size(); }

    // Returns whether the next beat is offered on this clock.
    bool may_send(size_t beats_left) const {
        if (sent == frames) return false;
        // A tag is used again only after its result has come back.
        if (beat == 0 && frame_of_tag[sent % TAG_COUNT] != NO_FRAME) return false;
        if (is_timed(sent)) return clocks + beats_left > arrivals[sent];
        if (settings.buffer != 0 && sent >= settings.buffer)
            return has_result[sent - settings.buffer];
        return true;
    }

    void drive_input() {
        const uint8_t code = code_of(sent);
        const size_t beats_left = settings.beats_of_code[code] - beat;
        top.s_axis_tvalid = may_send(beats_left);
        if (top.s_axis_tvalid) {
            const uint8_t *llrs = record_of(sent) + HEADER_BYTES + beat * settings.llrs_per_beat;
            std::memcpy(&top.s_axis_tdata, llrs, settings.llrs_per_beat);
            drive_mask(&top, beat == 0 ? mask_of(sent) : ~mask_of(sent));  // only the first counts
        }
        top.s_axis_tlast = beats_left == 1;
        top.s_axis_tid = sent % TAG_COUNT;
        drive_code(&top, code);
    }

    void sample_input() {
        if (is_timed(sent)) {
            if (!top.s_axis_tready) fail("the core lowered s_axis_tready");
            // A pause between arrivals, with no result due, does not count towards the timeout.
            if (received == sent) waiting_since = clocks;
        }
        if (!top.s_axis_tvalid || !top.s_axis_tready) return;
        frame_of_tag[sent % TAG_COUNT] = sent;
        beat++;
        if (top.s_axis_tlast) {
            sent++;
            beat = 0;
        }
    }

    void take_result() {
        const int64_t frame = frame_of_tag[top.m_axis_tid];
        if (frame == NO_FRAME) fail("the core returned a tag that it does not hold");
        if (code_of_result(&top) != code_of(frame)) fail("a result has another code");
        // A frame's deadline is the arrival of the frame that would overfill the buffer.
        const size_t overfilling = frame + settings.buffer;
        if (is_timed(overfilling) && clocks > arrivals[overfilling] + settings.lateness)
            fail("a result came after its deadline");

        uint8_t *record = &output[frame * (USER_BYTES + settings.data_bytes)];
        if (bytes_out != 0 && std::memcmp(record, &top.m_axis_tuser, USER_BYTES) != 0)
            fail("tid or tuser changed within a result");
        std::memcpy(record, &top.m_axis_tuser, USER_BYTES);
        std::memcpy(record + USER_BYTES + bytes_out, &top.m_axis_tdata, beat_bytes());
        bytes_out += beat_bytes();
        if (bool(top.m_axis_tlast) != (bytes_out >= settings.bytes_of_code[code_of(frame)]))
            fail("tlast is not on a result's last beat");
        if (!top.m_axis_tlast) return;
        bytes_out = 0;
        has_result[frame] = true;
        frame_of_tag[top.m_axis_tid] = NO_FRAME;
        received++;
        waiting_since = clocks;
    }

    const Settings &settings;
    const std::vector<uint64_t> arrivals;  // the clock of each timed frame's last beat
    const std::vector<uint8_t> input;
    const size_t frames;
    std::vector<uint8_t> output;
    std::vector<uint8_t> has_result;    // by frame
    std::vector<int64_t> frame_of_tag;  // for the frames inside the core

    VerilatedContext context;
    Vtop top{&context};

    uint64_t clocks = 0;         // since the reset
    uint64_t waiting_since = 0;  // the clock from which the timeout counts
    size_t sent = 0;             // the frames that have gone in whole
    size_t beat = 0;             // the beats of the next frame that have gone in
    size_t received = 0;         // the results that have come out
    size_t bytes_out = 0;        // the bytes of the next result that have come out
};

}  // namespace

int main(int argc, char **argv) {
    const Settings settings = parse_arguments(argc, argv);
    Simulation simulation(settings);
    simulation.run();
    simulation.write_results();
    return 0;
}
