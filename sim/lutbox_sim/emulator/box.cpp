// Runs a whole box. Its UART is joined to the file descriptor that the argument names, such as a pseudo-terminal's.
//
// Standard input takes a letter at a time: P presses the button for a frame, and F asks for the next frame. That goes
// to standard output as its 64-bit number, and then the three TMDS symbols of each of its clocks, in 16 bits each.
// It stops when standard input closes. box.py defines the macros.
#include <poll.h>
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <vector>

#include "Vbox.h"

constexpr int POLL_CLOCKS = 512;

// The far end of the serial cable.
struct Uart {
    int descriptor;
    std::deque<uint8_t> incoming;
    std::vector<uint8_t> outgoing;
    int sending = 0, send_clock = -1, receiving = 0, receive_clock = -1;

    void exchange() {
        uint8_t bytes[1024];
        const ssize_t count = read(descriptor, bytes, sizeof bytes);
        if (count > 0) incoming.insert(incoming.end(), bytes, bytes + count);
        if (!outgoing.empty() && write(descriptor, outgoing.data(), outgoing.size())) outgoing.clear();
    }

    bool level_to_box() {
        if (send_clock < 0 && incoming.empty()) return true;
        if (send_clock < 0) sending = incoming.front() << 1 | 1 << 9, incoming.pop_front(), send_clock = 0;
        const bool level = sending >> send_clock / CLOCKS_PER_BIT & 1;
        if (++send_clock == 10 * CLOCKS_PER_BIT) send_clock = -1;
        return level;
    }

    void level_from_box(bool level) {
        if (receive_clock < 0 && level) return;
        if (++receive_clock % CLOCKS_PER_BIT != CLOCKS_PER_BIT / 2) return;
        receiving = receiving >> 1 | level << 9;
        if (receive_clock / CLOCKS_PER_BIT < 9) return;
        if (level) outgoing.push_back(receiving >> 1 & 0xFF);
        receive_clock = -1;
    }
};

// A monitor's front end: it finds where symbols start from the clock lane, and keeps the latest of each data lane.
struct Deserialiser {
    uint16_t shifting[4] = {}, symbols[3] = {};

    void take(unsigned pairs) {
        for (int lane = 0; lane < 4; lane++) shifting[lane] = shifting[lane] >> 2 | (pairs >> 2 * lane & 3) << 8;
        if (shifting[3] == CLOCK_SYMBOL)
            for (int lane = 0; lane < 3; lane++) symbols[lane] = shifting[lane];
    }
};

int main(int, char **argv) {
    Vbox box;
    Uart uart{std::atoi(argv[1])};
    Deserialiser monitor;
    auto tick = [&] {  // a pixel clock, and five of the serial clock
        for (int phase = 0; phase < 5; phase++) {
            box.serial_clk = 0, box.eval();
            box.serial_clk = 1, box.clk = phase < 2, box.eval();
            monitor.take(box.pairs);
        }
    };
    box.rx = box.rst = 1;
    for (int clock = 0; clock < 8; clock++) tick();
    box.rst = 0;

    std::vector<uint16_t> recording(3 * FRAME_CLOCKS);
    int presses = 0, frames_wanted = 0;
    for (uint64_t frame = 0;; frame++) {
        box.button = presses > 0 && !box.button;
        presses -= box.button;
        const bool wanted = frames_wanted > 0;
        for (int clock = 0; clock < FRAME_CLOCKS; clock++) {
            if (clock % POLL_CLOCKS == 0) {
                uart.exchange();
                char letter = 0;
                pollfd input{0, POLLIN, 0};
                if (poll(&input, 1, 0) > 0 && read(0, &letter, 1) < 1) return 0;
                presses += letter == 'P', frames_wanted += letter == 'F';
            }
            box.rx = uart.level_to_box();
            tick();
            uart.level_from_box(box.tx);
            for (int lane = 0; lane < 3; lane++) recording[3 * clock + lane] = monitor.symbols[lane];
        }
        if (wanted) {
            frames_wanted--;
            std::fwrite(&frame, sizeof frame, 1, stdout);
            std::fwrite(recording.data(), 2, recording.size(), stdout);
            std::fflush(stdout);
        }
    }
}
