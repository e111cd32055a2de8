// Video with DE, HS and VS. DE falls for one clock between lines.
bool CoreRunner::run(const uint16_t *in, uint16_t *out, size_t beats, uint32_t line) {
    for (size_t sent = 0, received = 0, waited = 0, left = line; received < beats; waited++) {
        if (waited > PATIENCE) return false;
        core.s_video_de = sent < beats && left;
        if (!left) left = line;
        if (core.s_video_de) put(core.s_video_data, &in[sent++ * CHANNELS]), left--;
        if (core.m_video_de) get(core.m_video_data, &out[received++ * CHANNELS]), waited = 0;
        tick();
    }
    return true;
}
