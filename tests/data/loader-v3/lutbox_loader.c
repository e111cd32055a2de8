/* Loads looks into lutbox_core. C99, with no allocation and no library calls. Written by lutbox 0.2.0. */
#include "lutbox_core.h"

/* The words of a stream's header. Version 1 has no EXTRAS, so there the count and the writes come a word sooner. */
enum { MAGIC, VERSION, FORMAT, STAGES, EXTRAS, COUNT, HEADER_WORDS };

static uint32_t word(const uint8_t *stream, size_t index)
{
    const uint8_t *at = stream + 4 * index;
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static uint32_t crc32(const uint8_t *bytes, size_t size)
{
    uint32_t crc = 0xFFFFFFFFu;
    while (size--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc >> 1) ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    return ~crc;
}

static enum lutbox_result expect(const struct lutbox_bus *bus, uint32_t offset, uint32_t mask, uint32_t wanted,
                                 enum lutbox_result otherwise)
{
    uint32_t value;
    if (bus->read(bus->context, offset, &value))
        return LUTBOX_BUS_ERROR;
    return (value & mask) == wanted ? LUTBOX_OK : otherwise;
}

static enum lutbox_result put(const struct lutbox_bus *bus, uint32_t offset, uint32_t value)
{
    return bus->write(bus->context, offset, value) ? LUTBOX_BUS_ERROR : LUTBOX_OK;
}

static enum lutbox_result set_control(const struct lutbox_bus *bus, uint32_t mask, int on)
{
    uint32_t value;
    if (bus->read(bus->context, LUTBOX_CONTROL, &value))
        return LUTBOX_BUS_ERROR;
    return put(bus, LUTBOX_CONTROL, on ? value | mask : value & ~mask);
}

enum lutbox_result lutbox_poll(const struct lutbox_bus *bus)
{
    return expect(bus, LUTBOX_STATUS, LUTBOX_STATUS_SWAP_PENDING_MASK, 0, LUTBOX_BUSY);
}

enum lutbox_result lutbox_set_bypass(const struct lutbox_bus *bus, int on)
{
    return set_control(bus, LUTBOX_CONTROL_BYPASS_MASK, on);
}

/* The grade on show says which working space the look has. */
static enum lutbox_result read_live_range(const struct lutbox_bus *bus, uint32_t *signal_range)
{
    enum lutbox_result result = set_control(bus, LUTBOX_CONTROL_READ_LIVE_MASK, 1);
    if (!result && bus->read(bus->context, LUTBOX_GRADE_BASE + 8 * 13, signal_range))
        result = LUTBOX_BUS_ERROR;
    return result ? result : set_control(bus, LUTBOX_CONTROL_READ_LIVE_MASK, 0);
}

/* A stream's last write may state the look's ranges, in bits that the core ignores. One that does not is let through. */
static enum lutbox_result check_ranges(const struct lutbox_bus *bus, uint32_t swap_offset, uint32_t swap_value)
{
    if (!(swap_value & 0x00008000u))
        return LUTBOX_OK;
    if (swap_offset == LUTBOX_SWAP_GRADE) { /* a grade alone must suit the working space of the look on show */
        uint32_t live = 0;
        const enum lutbox_result result = read_live_range(bus, &live);
        if (result)
            return result;
        return live == (swap_value & 0x00FF0000u) >> 16 ? LUTBOX_OK : LUTBOX_WRONG_RANGE;
    }
    return LUTBOX_OK; /* RGB ports convert no levels, so a whole look brings its own ranges */
}

enum lutbox_result lutbox_load(const struct lutbox_bus *bus, const uint8_t *stream, size_t size)
{
    if (size % 4 || size < 4 * (HEADER_WORDS + 2) || word(stream, MAGIC) != 0x5754554Cu /* "LUTW" */)
        return LUTBOX_BAD_STREAM;
    const uint32_t version = word(stream, VERSION);
    const size_t writes_at = version == 1 ? HEADER_WORDS - 1 : HEADER_WORDS, crc_at = size / 4 - 1, swap_at = crc_at - 2;
    if ((version != 1 && version != 2 && version != 3) || (crc_at - writes_at) % 2 || word(stream, writes_at - 1) != (crc_at - writes_at) / 2 ||
        word(stream, crc_at) != crc32(stream, size - 4))
        return LUTBOX_BAD_STREAM;

    enum lutbox_result result = expect(bus, LUTBOX_ID, UINT32_MAX, LUTBOX_ID_VALUE, LUTBOX_WRONG_FORMAT);
    if (!result)
        result = expect(bus, LUTBOX_FORMAT, UINT32_MAX, word(stream, FORMAT), LUTBOX_WRONG_FORMAT);
    if (!result)
        result = expect(bus, LUTBOX_STAGES, UINT32_MAX, word(stream, STAGES), LUTBOX_WRONG_FORMAT);
    if (!result && version >= 2) /* the top bit of STAGES has shown that the core has EXTRAS, which follows STATUS */
        result = expect(bus, LUTBOX_STATUS + 4, UINT32_MAX, word(stream, EXTRAS), LUTBOX_WRONG_FORMAT);
    if (!result)
        result = lutbox_poll(bus);
    if (!result)
        result = check_ranges(bus, word(stream, swap_at), word(stream, swap_at + 1));
    if (!result)
        result = set_control(bus, LUTBOX_CONTROL_READ_LIVE_MASK, 0);
    for (size_t at = writes_at; !result && at < swap_at; at += 2)
        result = put(bus, word(stream, at), word(stream, at + 1));
    for (size_t at = writes_at; !result && at < swap_at; at += 2)
        result = expect(bus, word(stream, at), UINT32_MAX, word(stream, at + 1), LUTBOX_READBACK_DIFFERS);
    return result ? result : put(bus, word(stream, swap_at), word(stream, swap_at + 1));
}

/* For each working space: the code of black, the codes from there to white, and that span as a logarithm. */
static const int32_t signal_ranges[][3] = {
    { 1638, 13106, 152179 }, /* ACEScct */
    { 4096, 10922, 169415 }, /* ACEScc */
};

static int64_t nearest(double value)
{
    const int64_t whole = (int64_t)(value + 0.5);
    return (double)whole > value + 0.5 ? whole - 1 : whole;
}

/* A number from 0 to 4, with `point` bits below the point. */
static int64_t fixed(double value, int point)
{
    const int64_t word = nearest(value * (1L << point));
    return word < 4L << point ? word : (4L << point) - 1;
}

static int within(const double *values, int count, double least, double most)
{
    while (count--)
        if (!(values[count] >= least && values[count] <= most))
            return 0;
    return 1;
}

static void grade_words(int64_t *words, const double *slope, const double *offset, const double *power, double saturation,
                        uint32_t signal_range)
{
    const double one = 1L << 16;
    const int32_t *range = signal_ranges[signal_range];
    const int gains[3] = { 12, 14, 15 };
    for (int c = 0; c < 3; c++) {
        /* The slope is rounded about the point where the signal leaves zero. */
        const int64_t rounded = fixed(slope[c], 16);
        const double pivot = offset[c] >= 0 ? 0 : slope[c] > -offset[c] ? -offset[c] / slope[c] : 1;
        words[0 + c] = rounded;
        words[3 + c] = nearest((offset[c] + (slope[c] - (double)rounded / one) * pivot) * range[1] * one) - rounded * (245760 + range[0]);
        words[6 + c] = fixed(power[c], 15);
        words[gains[c]] = (words[6 + c] * range[2] >> 15) - range[2];
    }
    words[9] = fixed(saturation, 15);
    words[10] = range[0];
    words[11] = range[1];
    words[13] = signal_range;
}

/* The value of the grade's nth register. Each word has two, the low half first. */
static uint32_t grade_register(const int64_t *words, uint32_t n)
{
    const int bits = n / 2 < 12 ? 37 : 20; /* the gains are signed, and narrower */
    const uint64_t word = (uint64_t)words[n / 2] & ((UINT64_C(1) << bits) - 1);
    return (uint32_t)(n % 2 ? word >> 32 : word);
}

enum lutbox_result lutbox_set_grade(const struct lutbox_bus *bus, const double slope[3], const double offset[3],
                                    const double power[3], double saturation)
{
    if (!within(slope, 3, 0.0, 4.0) || !within(offset, 3, -1.0, 1.0) || !within(power, 3, 0.1, 4.0) ||
        !within(&saturation, 1, 0.0, 4.0))
        return LUTBOX_BAD_GRADE;

    enum lutbox_result result = LUTBOX_OK;
    if (!result)
        result = expect(bus, LUTBOX_ID, UINT32_MAX, LUTBOX_ID_VALUE, LUTBOX_WRONG_FORMAT);
    if (!result)
        result = expect(bus, LUTBOX_FORMAT, UINT32_MAX, LUTBOX_FORMAT_VALUE, LUTBOX_WRONG_FORMAT);
    if (!result)
        result = expect(bus, LUTBOX_STAGES, UINT32_MAX, LUTBOX_STAGES_VALUE, LUTBOX_WRONG_FORMAT);
    if (!result)
        result = expect(bus, LUTBOX_EXTRAS, UINT32_MAX, LUTBOX_EXTRAS_VALUE, LUTBOX_WRONG_FORMAT);
    if (!result)
        result = lutbox_poll(bus);

    uint32_t signal_range = 0;
    if (!result)
        result = read_live_range(bus, &signal_range);
    if (result || signal_range >= sizeof signal_ranges / sizeof signal_ranges[0])
        return result ? result : LUTBOX_WRONG_FORMAT;

    int64_t words[LUTBOX_GRADE_WORDS];
    grade_words(words, slope, offset, power, saturation, signal_range);
    for (uint32_t n = 0; !result && n < 2 * LUTBOX_GRADE_WORDS; n++)
        result = put(bus, LUTBOX_GRADE_BASE + 4 * n, grade_register(words, n));
    for (uint32_t n = 0; !result && n < 2 * LUTBOX_GRADE_WORDS; n++)
        result = expect(bus, LUTBOX_GRADE_BASE + 4 * n, UINT32_MAX, grade_register(words, n), LUTBOX_READBACK_DIFFERS);
    return result ? result : put(bus, LUTBOX_SWAP_GRADE, LUTBOX_SWAP_GRADE_REQUEST_MASK);
}
