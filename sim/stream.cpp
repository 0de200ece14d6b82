// Sends an unframed stream through a decoder with a sync word, whose output is never stalled.
//
//   simulator DATA_BYTES BEAT_BYTES TIMEOUT
//
// A payload has DATA_BYTES bytes, and leaves in beats of BEAT_BYTES. The input may stall for
// TIMEOUT clocks in a row. The program answers each request on its standard input, and keeps the
// decoder's state between them. All numbers are little-endian, and have 8 bytes unless noted.
//
// Request: the number of values; the idle clocks before each value, and those after the last one;
//          and then the values, of 1 byte each.
// Answer:  the clocks since the reset; the clocks of this request on which a value was stalled;
//          and the number of results. Then for each result, the clock of its first beat, 4 bytes
//          of tid, 4 bytes of tuser, and its payload.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "Vtop.h"

double sc_time_stamp() { return 0; }  // Verilator's runtime needs this symbol.

namespace {

constexpr int RESET_CLOCKS = 2;

[[noreturn]] void fail(const char *reason) {
    std::fprintf(stderr, "%s\n", reason);
    std::_Exit(1);
}

template <class T> std::vector<T> read_array(size_t count) {
    std::vector<T> items(count);
    if (std::fread(items.data(), sizeof(T), count, stdin) != count) fail("a request is cut off");
    return items;
}

void append(std::vector<uint8_t> &bytes, const void *data, size_t size) {
    const uint8_t *first = static_cast<const uint8_t *>(data);
    bytes.insert(bytes.end(), first, first + size);
}

struct Header {
    uint64_t clock;
    uint32_t tid, tuser;
};

class Simulation {
public:
    Simulation(size_t data_bytes, size_t beat_bytes, uint64_t timeout)
        : data_bytes(data_bytes), beat_bytes(beat_bytes), timeout(timeout) {
        if (beat_bytes > sizeof top.m_axis_tdata)
            fail("the Verilog's ports are narrower than the design's");
        top.aresetn = 0;
        for (int i = 0; i < RESET_CLOCKS; i++) tick();
        top.aresetn = 1;
        top.m_axis_tready = 1;
        clocks = 0;
    }

    void answer(size_t count) {
        const auto pauses = read_array<uint64_t>(count + 1);
        const auto values = read_array<uint8_t>(count);
        uint64_t stalls = 0;
        for (size_t i = 0; i < count; i++) {
            idle(pauses[i]);
            stalls += send(values[i]);
        }
        idle(pauses[count]);

        const uint64_t summary[] = {clocks, stalls, results.size() / (sizeof header + data_bytes)};
        std::fwrite(summary, sizeof summary, 1, stdout);
        std::fwrite(results.data(), 1, results.size(), stdout);
        if (std::fflush(stdout) != 0) fail("the results could not be written");
        results.clear();
    }

private:
    // Runs one clock, and returns whether the input was ready on it.
    bool tick() {
        top.aclk = 0;
        top.eval();
        const bool is_ready = top.s_axis_tready;
        if (top.m_axis_tvalid) take_beat();
        top.aclk = 1;
        top.eval();
        clocks++;
        return is_ready;
    }

    void idle(uint64_t count) {
        top.s_axis_tvalid = 0;
        top.s_axis_tdata = ~top.s_axis_tdata;  // the decoder must ignore it
        for (uint64_t i = 0; i < count; i++) tick();
    }

    // Returns the clocks for which the value was stalled.
    uint64_t send(uint8_t value) {
        top.s_axis_tvalid = 1;
        top.s_axis_tdata = value;
        uint64_t stalls = 0;
        while (!tick())
            if (++stalls > timeout) fail("the core did not take a value in time");
        return stalls;
    }

    void take_beat() {
        if (payload.empty()) header = {clocks, top.m_axis_tid, top.m_axis_tuser};
        if (header.tid != top.m_axis_tid || header.tuser != top.m_axis_tuser)
            fail("tid or tuser changed within a result");
        append(payload, &top.m_axis_tdata, beat_bytes);
        if (bool(top.m_axis_tlast) != (payload.size() == data_bytes))
            fail("tlast is not on a result's last beat");
        if (!top.m_axis_tlast) return;
        append(results, &header, sizeof header);
        append(results, payload.data(), data_bytes);
        payload.clear();
    }

    const size_t data_bytes, beat_bytes;
    const uint64_t timeout;

    VerilatedContext context;
    Vtop top{&context};

    uint64_t clocks = 0;           // since the reset
    Header header{};               // of the result that is coming out
    std::vector<uint8_t> payload;  // the bytes of that result so far
    std::vector<uint8_t> results;  // the whole results of this request
};

}  // namespace

int main(int argc, char **argv) {
    if (argc != 4) fail("three arguments are needed");
    Simulation simulation(std::atoll(argv[1]), std::atoll(argv[2]), std::atoll(argv[3]));
    uint64_t count;
    while (std::fread(&count, sizeof count, 1, stdin) == 1) simulation.answer(count);
    return 0;
}
