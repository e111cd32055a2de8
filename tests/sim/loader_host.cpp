// Plays the processor: runs the generated C loader against the Verilog. Arguments: a pixel, then streams to load.
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <vector>

#include "Vlutbox_core.h"
#include "lutbox_core.h"

static Vlutbox_core *core;

static void tick() {
    core->clk = 0, core->eval();
    core->clk = 1, core->eval();
}

static int bus_write(void *, uint32_t offset, uint32_t value) {
    core->s_axi_awaddr = offset, core->s_axi_wdata = value;
    for (core->s_axi_awvalid = core->s_axi_wvalid = 1; !core->s_axi_awready;) tick();
    tick();
    for (core->s_axi_awvalid = core->s_axi_wvalid = 0; !core->s_axi_bvalid;) tick();
    const int response = core->s_axi_bresp;
    tick();
    return response;
}

static int bus_read(void *, uint32_t offset, uint32_t *value) {
    core->s_axi_araddr = offset;
    for (core->s_axi_arvalid = 1; !core->s_axi_arready;) tick();
    tick();
    for (core->s_axi_arvalid = 0; !core->s_axi_rvalid;) tick();
    *value = core->s_axi_rdata;
    const int response = core->s_axi_rresp;
    tick();
    return response;
}

static unsigned long long frame_of_one(unsigned long long pixel) {
    core->s_axis_tdata = pixel, core->s_axis_tvalid = core->s_axis_tuser = 1;
    tick();
    for (core->s_axis_tvalid = 0; !core->m_axis_tvalid;) tick();
    const unsigned long long out = core->m_axis_tdata;
    tick();
    return out;
}

int main(int argc, char **argv) {
    core = new Vlutbox_core;
    core->rst = core->m_axis_tready = core->s_axi_bready = core->s_axi_rready = 1, core->s_axi_wstrb = 15;
    tick();
    core->rst = 0;
    tick();
    const lutbox_bus bus = {bus_read, bus_write, nullptr};
    const unsigned long long pixel = std::strtoull(argv[1], nullptr, 10);
    for (int n = 2; n < argc; n++) {
        std::ifstream file(argv[n], std::ios::binary);
        const std::vector<uint8_t> stream{std::istreambuf_iterator<char>(file), {}};
        const int loaded = lutbox_load(&bus, stream.data(), stream.size());
        const int again = lutbox_load(&bus, stream.data(), stream.size());
        const unsigned long long out = frame_of_one(pixel);
        std::printf("%d %d %d %llu\n", loaded, again, lutbox_poll(&bus), out);
    }
#ifdef LUTBOX_SWAP_GRADE
    // Each line of standard input is a CDL's ten numbers. The words that reach the core are printed after the pixel.
    for (double n[10]; std::scanf("%lf%lf%lf%lf%lf%lf%lf%lf%lf%lf", n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7, n + 8, n + 9) == 10;) {
        const int loaded = lutbox_set_grade(&bus, n, n + 3, n + 6, n[9]);
        const int again = lutbox_set_grade(&bus, n, n + 3, n + 6, n[9]);
        std::printf("%d %d %llu", loaded, again, frame_of_one(pixel));
        bus_write(nullptr, LUTBOX_CONTROL, LUTBOX_CONTROL_READ_LIVE_MASK);
        for (uint32_t half = 0, value; half < 2 * LUTBOX_GRADE_WORDS; half++)
            bus_read(nullptr, LUTBOX_GRADE_BASE + 4 * half, &value), std::printf(" %u", value);
        std::printf("\n");
    }
#endif
    const int bypassed = lutbox_set_bypass(&bus, 1);
    std::printf("%d %llu\n", bypassed, frame_of_one(pixel));
}
