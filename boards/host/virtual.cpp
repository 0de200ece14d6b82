// Acts as the serial cable of the virtual board: drives and samples its UART pins, clock by clock.
//
// The program reads these commands from standard input:
//   rate CLOCKS_PER_BIT   set the host's baud rate
//   write HEX             queue bytes for the board
//   read COUNT CLOCKS     run until COUNT bytes have come or CLOCKS have passed; print them as hex
//   discard               drop the bytes that are still queued for the board
//   reset                 pulse the board's reset
#include <cstdint>
#include <cstdio>
#include <deque>
#include <iostream>
#include <string>

#include "Vtop.h"

double sc_time_stamp() { return 0; }  // Verilator's runtime needs this symbol

constexpr unsigned CHARACTER_BITS = 10;  // a start bit, 8 data bits and a stop bit
constexpr unsigned STOP_BIT = 1u << (CHARACTER_BITS - 1);
constexpr int RESET_CLOCKS = 4;

static VerilatedContext context;
static Vtop top{&context};
static std::deque<uint8_t> to_board;
static std::deque<uint8_t> from_board;
static double clocks_per_bit = 8;

// Advances the host's transmitter by one clock.
static void drive_rx() {
    static unsigned unsent_bits;  // the rest of the character; zero once the stop bit is sent
    static double clocks_to_next_bit;

    clocks_to_next_bit -= 1;
    if (clocks_to_next_bit > 0) return;

    if (unsent_bits == 0 && !to_board.empty()) {
        unsent_bits = STOP_BIT | (to_board.front() << 1);
        to_board.pop_front();
    }
    if (unsent_bits == 0) {
        top.rx = 1;
        clocks_to_next_bit = 0;
    } else {
        top.rx = unsent_bits & 1;
        unsent_bits >>= 1;
        clocks_to_next_bit += clocks_per_bit;
    }
}

// Advances the host's receiver by one clock. The receiver samples the middle of each bit.
static void sample_tx() {
    static bool receiving;
    static bool was_high;
    static unsigned character;
    static unsigned bit_count;
    static double clocks_to_next_sample;

    if (!receiving && was_high && !top.tx) {
        receiving = true;
        character = 0;
        bit_count = 0;
        clocks_to_next_sample = clocks_per_bit / 2;
    }
    was_high = top.tx;
    if (!receiving) return;

    clocks_to_next_sample -= 1;
    if (clocks_to_next_sample > 0) return;
    clocks_to_next_sample += clocks_per_bit;
    character |= top.tx << bit_count;
    bit_count++;
    if (bit_count == CHARACTER_BITS) {
        from_board.push_back((character >> 1) & 0xFF);
        receiving = false;
    }
}

static void tick() {
    drive_rx();
    top.clk = 0;
    top.eval();
    top.clk = 1;
    top.eval();
    sample_tx();
}

static void reset() {
    top.rst = 1;
    for (int i = 0; i < RESET_CLOCKS; i++) tick();
    top.rst = 0;
}

static void queue_bytes(const std::string& hex) {
    for (size_t i = 0; i < hex.size(); i += 2) {
        to_board.push_back(std::stoi(hex.substr(i, 2), nullptr, 16));
    }
}

static void run_and_print(uint64_t count, uint64_t max_clocks) {
    for (uint64_t clock = 0; clock < max_clocks && from_board.size() < count; clock++) tick();
    for (uint64_t i = 0; i < count && !from_board.empty(); i++) {
        std::printf("%02x", from_board.front());
        from_board.pop_front();
    }
    std::printf("\n");
    std::fflush(stdout);
}

int main() {
    reset();
    std::string command;
    while (std::cin >> command) {
        if (command == "rate") {
            std::cin >> clocks_per_bit;
        } else if (command == "write") {
            std::string hex;
            std::cin >> hex;
            queue_bytes(hex);
        } else if (command == "read") {
            uint64_t count, max_clocks;
            std::cin >> count >> max_clocks;
            run_and_print(count, max_clocks);
        } else if (command == "discard") {
            to_board.clear();
        } else if (command == "reset") {
            reset();
        } else {
            return 1;
        }
    }
}
