// AXI4-Stream video, with no gaps and no back-pressure.
bool CoreRunner::run(const uint16_t *in, uint16_t *out, size_t beats, uint32_t line) {
    core.m_axis_tready = 1;
    for (size_t sent = 0, received = 0, waited = 0, left = line; received < beats; waited++) {
        if (waited > PATIENCE) return false;
        core.s_axis_tvalid = sent < beats;
        core.s_axis_tlast = left == 1;
        if (sent < beats) {
            put(core.s_axis_tdata, &in[sent * CHANNELS]);
            if (core.s_axis_tready) sent++, left--;  // a register, so it is settled before the edge
        }
        if (!left) left = line;
        if (core.m_axis_tvalid) get(core.m_axis_tdata, &out[received++ * CHANNELS]), waited = 0;
        tick();
    }
    return true;
}
