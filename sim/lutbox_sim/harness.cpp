// Pushes pixels through a core as fast as Verilator allows.
//
// Standard input carries blocks: 32-bit counts of beats and of beats a line, then the pixels as 16-bit channels. Each
// block is run until its last pixel is out, and answered on standard output with the pixels alone.
// frames.py defines the macros that describe the core's ports. An argument names a trace file.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vcore.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

#if VIDEO
#define DATA_IN s_video_data
#define VALID_IN s_video_de
#define DATA_OUT m_video_data
#define VALID_OUT m_video_de
#else
#define DATA_IN s_axis_tdata
#define VALID_IN s_axis_tvalid
#define DATA_OUT m_axis_tdata
#define VALID_OUT m_axis_tvalid
#endif

constexpr int CHANNELS = PIXEL_CHANNELS * PIXELS;
constexpr int INPUT_AT[CHANNELS] = {INPUT_OFFSETS}, OUTPUT_AT[CHANNELS] = {OUTPUT_OFFSETS};  // each channel's lowest bit
constexpr int PATIENCE = 1000;  // clocks without an output pixel

template <typename Port> static void put(Port &port, const uint16_t *codes) {
    uint64_t words[sizeof(Port) / 8 + 2] = {};
    for (int channel = 0; channel < CHANNELS; channel++) {
        const int at = INPUT_AT[channel];
        words[at / 64] |= uint64_t{codes[channel]} << at % 64;
        if (at % 64 + 16 > 64) words[at / 64 + 1] |= codes[channel] >> (64 - at % 64);
    }
    std::memcpy(static_cast<void *>(&port), words, sizeof(Port));
}

template <typename Port> static void get(const Port &port, uint16_t *codes) {
    uint64_t words[sizeof(Port) / 8 + 2] = {};
    std::memcpy(words, &port, sizeof(Port));
    for (int channel = 0; channel < CHANNELS; channel++) {
        const int at = OUTPUT_AT[channel];
        uint64_t code = words[at / 64] >> at % 64;
        if (at % 64 + OUTPUT_BITS > 64) code |= words[at / 64 + 1] << (64 - at % 64);
        codes[channel] = code & ((1u << OUTPUT_BITS) - 1);
    }
}

int main(int argc, char **argv) {
    VerilatedContext context;
    context.traceEverOn(argc > 1);
    Vcore core{&context};
#if VM_TRACE
    VerilatedVcdC trace;
    core.trace(&trace, 99);
    trace.open(argv[1]);
    uint64_t time = 0;
#endif
    auto tick = [&] {
        for (int level = 0; level < 2; level++) {
            core.clk = level;
            core.eval();
#if VM_TRACE
            trace.dump(time++);
#endif
        }
    };
    core.RESET = RESET_LEVEL;
#if CONTROL_CLOCK
    core.CONTROL_RESET = RESET_LEVEL;  // and its clock stands still: pixels must not need it
#endif
    tick();
    core.RESET = !RESET_LEVEL;
#if !VIDEO
    core.m_axis_tready = 1;
#endif

    std::vector<uint16_t> in, out;
    for (uint32_t counts[2]; std::fread(counts, sizeof counts, 1, stdin) == 1;) {
        const uint32_t beats = counts[0], line = counts[1];
        uint32_t left = line;  // of the line that is being sent
        in.resize(size_t{beats} * CHANNELS);
        out.resize(in.size());
        if (std::fread(in.data(), 2, in.size(), stdin) != in.size()) return 1;
        for (size_t sent = 0, received = 0, waited = 0; received < beats; waited++) {
            if (waited > PATIENCE) return 2;
#if VIDEO
            core.VALID_IN = sent < beats && left;  // DE falls for a clock between lines
            const bool taken = core.VALID_IN;
            if (!left) left = line;
#else
            if (!left) left = line;
            core.VALID_IN = sent < beats;
            core.s_axis_tlast = left == 1;
            const bool taken = core.VALID_IN && core.s_axis_tready;  // a register, so it is settled before the edge
#endif
            if (core.VALID_IN) put(core.DATA_IN, &in[sent * CHANNELS]);
            sent += taken, left -= taken;
            if (core.VALID_OUT) {
                get(core.DATA_OUT, &out[received++ * CHANNELS]);
                waited = 0;
            }
            tick();
        }
        std::fwrite(out.data(), 2, out.size(), stdout);
        std::fflush(stdout);
    }
    core.final();
    return 0;
}
