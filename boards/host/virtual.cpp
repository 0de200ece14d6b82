// A serial cable to the board's top: it drives and samples the UART pins, one clock at a time.
//
// Commands, one a line on standard input:
//   rate CLOCKS_PER_BIT   the host's baud rate
//   write HEX             queue bytes for the board
//   read COUNT CLOCKS     run until COUNT bytes have come or CLOCKS have passed; prints them as hex
//   discard               drop the bytes that are still queued for the board
//   reset                 pulse the board's reset
#include <cstdint>
#include <cstdio>
#include <deque>
#include <iostream>
#include <string>

#include "Vtop.h"

double sc_time_stamp() { return 0; }  // Verilator's runtime wants it

static VerilatedContext context;
static Vtop top{&context};
static std::deque<uint8_t> to_board, from_board;
static double clocks_per_bit = 8;

static void drive() {
    static unsigned bits;  // the rest of the character on the line, stop bit included
    static double left;    // clocks until the next bit
    if ((left -= 1) > 0) return;
    if (!bits && !to_board.empty()) bits = 0x200 | to_board.front() << 1, to_board.pop_front();
    top.rx = bits ? bits & 1 : 1;
    left = bits ? left + clocks_per_bit : 0;
    bits >>= 1;
}

static void sample() {
    static unsigned bits, count;
    static double left;
    static bool busy, was_high;
    if (!busy && was_high && !top.tx) busy = true, bits = count = 0, left = clocks_per_bit / 2;
    was_high = top.tx;
    if (!busy || (left -= 1) > 0) return;
    left += clocks_per_bit;
    bits |= top.tx << count++;
    if (count == 10) from_board.push_back(bits >> 1), busy = false;
}

static void tick() {
    drive();
    top.clk = 0, top.eval();
    top.clk = 1, top.eval();
    sample();
}

static void reset() {
    top.rst = 1;
    for (int i = 0; i < 4; i++) tick();
    top.rst = 0;
}

int main() {
    reset();
    for (std::string command; std::cin >> command;) {
        if (command == "rate") {
            std::cin >> clocks_per_bit;
        } else if (command == "write") {
            std::string hex;
            std::cin >> hex;
            for (size_t i = 0; i < hex.size(); i += 2)
                to_board.push_back(std::stoi(hex.substr(i, 2), nullptr, 16));
        } else if (command == "read") {
            uint64_t count, clocks;
            std::cin >> count >> clocks;
            while (from_board.size() < count && clocks--) tick();
            for (; count && !from_board.empty(); count--, from_board.pop_front())
                std::printf("%02x", from_board.front());
            std::printf("\n");
            std::fflush(stdout);
        } else if (command == "discard") {
            to_board.clear();
        } else if (command == "reset") {
            reset();
        } else {
            return 1;
        }
    }
}
