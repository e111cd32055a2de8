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

/* A stream's last write may state the look's ranges, in bits that the core ignores. One that does not is let through. */
static enum lutbox_result check_ranges(const struct lutbox_bus *bus, uint32_t swap_offset, uint32_t swap_value)
{
    if (!(swap_value & 0x00008000u))
        return LUTBOX_OK;
    (void)swap_offset;
    const uint32_t ranges = LUTBOX_WIRE_INPUT_RANGE_MASK | LUTBOX_WIRE_OUTPUT_RANGE_MASK; /* the stream uses the same bits */
    return expect(bus, LUTBOX_WIRE, ranges, swap_value & ranges, LUTBOX_WRONG_RANGE);
}

enum lutbox_result lutbox_load(const struct lutbox_bus *bus, const uint8_t *stream, size_t size)
{
    if (size % 4 || size < 4 * (HEADER_WORDS + 2) || word(stream, MAGIC) != 0x5754554Cu /* "LUTW" */)
        return LUTBOX_BAD_STREAM;
    const uint32_t version = word(stream, VERSION);
    const size_t writes_at = version == 1 ? HEADER_WORDS - 1 : HEADER_WORDS, crc_at = size / 4 - 1, swap_at = crc_at - 2;
    if ((version != 1 && version != 2) || (crc_at - writes_at) % 2 || word(stream, writes_at - 1) != (crc_at - writes_at) / 2 ||
        word(stream, crc_at) != crc32(stream, size - 4))
        return LUTBOX_BAD_STREAM;

    enum lutbox_result result = expect(bus, LUTBOX_ID, UINT32_MAX, LUTBOX_ID_VALUE, LUTBOX_WRONG_FORMAT);
    if (!result)
        result = expect(bus, LUTBOX_FORMAT, UINT32_MAX, word(stream, FORMAT), LUTBOX_WRONG_FORMAT);
    if (!result)
        result = expect(bus, LUTBOX_STAGES, UINT32_MAX, word(stream, STAGES), LUTBOX_WRONG_FORMAT);
    if (!result && version == 2) /* the top bit of STAGES has shown that the core has EXTRAS, which follows STATUS */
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
