// Pushes pixels through a core as fast as Verilator allows.
//
// Standard input carries blocks: 32-bit counts of beats and of beats a line, then the pixels as 16-bit channels. Each
// block is run until its last pixel is out, and answered on standard output with the pixels alone.
// harness.py defines the macros that describe the core's ports. An argument names a trace file.
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vcore.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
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

class CoreRunner {
  public:
    explicit CoreRunner([[maybe_unused]] const char *trace_name) {
#if VM_TRACE
        context.traceEverOn(true);
        core.trace(&trace, 99);
        trace.open(trace_name);
#endif
#if CONTROL_CLOCK
        core.CONTROL_RESET = RESET_LEVEL;  // and its clock stands still: pixels must not need it
#endif
        reset();
    }

    ~CoreRunner() { core.final(); }

    // Whether all the beats came out.
    bool run(const uint16_t *in, uint16_t *out, size_t beats, uint32_t line);

  private:
    void tick() {
        for (int level = 0; level < 2; level++) {
            core.clk = level;
            core.eval();
#if VM_TRACE
            trace.dump(time++);
#endif
        }
    }

    void reset() {
        core.RESET = RESET_LEVEL;
        tick();
        core.RESET = !RESET_LEVEL;
    }

    VerilatedContext context;
    Vcore core{&context};
#if VM_TRACE
    VerilatedVcdC trace;
    uint64_t time = 0;
#endif
};

#include "driver.h"  // the video interface's, which defines run

int main(int, char **argv) {
    CoreRunner bench{argv[1]};
    std::vector<uint16_t> in, out;
    for (uint32_t counts[2]; std::fread(counts, sizeof counts, 1, stdin) == 1;) {
        in.resize(size_t{counts[0]} * CHANNELS);
        out.resize(in.size());
        if (std::fread(in.data(), 2, in.size(), stdin) != in.size()) return 1;
        if (!bench.run(in.data(), out.data(), counts[0], counts[1])) return 2;
        std::fwrite(out.data(), 2, out.size(), stdout);
        std::fflush(stdout);
    }
    return 0;
}
