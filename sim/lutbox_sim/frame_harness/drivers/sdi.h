// SDI takes and gives every word of a stream in place of pixels. The core is reset before each block.
bool CoreRunner::run(const uint16_t *in, uint16_t *out, size_t beats, uint32_t) {
    reset();
    for (size_t clock = 0; clock < beats + LATENCY; clock++) {
        if (clock < beats) core.s_sdi_y = *in++, core.s_sdi_c = *in++;  // the last word is held, while the rest drain
        if (clock >= LATENCY) *out++ = core.m_sdi_y, *out++ = core.m_sdi_c;
        tick();
    }
    return true;
}
