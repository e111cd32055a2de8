/* Registers and loader of lutbox_core. Written by lutbox 0.2.0; see lutbox_registers.md. */
#ifndef LUTBOX_CORE_H
#define LUTBOX_CORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LUTBOX_ID 0x00u /* read */
#define LUTBOX_ID_VALUE 0x4C555442u
#define LUTBOX_ID_IDENTITY_SHIFT 0
#define LUTBOX_ID_IDENTITY_MASK 0xFFFFFFFFu

#define LUTBOX_FORMAT 0x04u /* read */
#define LUTBOX_FORMAT_VALUE 0x0C0C0C03u
#define LUTBOX_FORMAT_SIZE_SHIFT 0
#define LUTBOX_FORMAT_SIZE_MASK 0x000000FFu
#define LUTBOX_FORMAT_INPUT_BITS_SHIFT 8
#define LUTBOX_FORMAT_INPUT_BITS_MASK 0x0000FF00u
#define LUTBOX_FORMAT_VERTEX_BITS_SHIFT 16
#define LUTBOX_FORMAT_VERTEX_BITS_MASK 0x00FF0000u
#define LUTBOX_FORMAT_OUTPUT_BITS_SHIFT 24
#define LUTBOX_FORMAT_OUTPUT_BITS_MASK 0xFF000000u

#define LUTBOX_STAGES 0x08u /* read */
#define LUTBOX_STAGES_VALUE 0x0100102Cu
#define LUTBOX_STAGES_FRACTION_BITS_SHIFT 0
#define LUTBOX_STAGES_FRACTION_BITS_MASK 0x0000001Fu
#define LUTBOX_STAGES_SHAPERS_SHIFT 5
#define LUTBOX_STAGES_SHAPERS_MASK 0x000000E0u
#define LUTBOX_STAGES_SHAPER_SEGMENTS_SHIFT 8
#define LUTBOX_STAGES_SHAPER_SEGMENTS_MASK 0x000FFF00u
#define LUTBOX_STAGES_CURVE_SEGMENTS_SHIFT 20
#define LUTBOX_STAGES_CURVE_SEGMENTS_MASK 0xFFF00000u

#define LUTBOX_BUILD 0x0Cu /* read */
#define LUTBOX_BUILD_VALUE 0x09360101u
#define LUTBOX_BUILD_MAP_VERSION_SHIFT 0
#define LUTBOX_BUILD_MAP_VERSION_MASK 0x000000FFu
#define LUTBOX_BUILD_PIXELS_PER_CLOCK_SHIFT 8
#define LUTBOX_BUILD_PIXELS_PER_CLOCK_MASK 0x0000FF00u
#define LUTBOX_BUILD_LATENCY_SHIFT 16
#define LUTBOX_BUILD_LATENCY_MASK 0x00FF0000u
#define LUTBOX_BUILD_DOUBLE_BUFFER_SHIFT 24
#define LUTBOX_BUILD_DOUBLE_BUFFER_MASK 0x01000000u
#define LUTBOX_BUILD_CONTROL_CLOCK_SHIFT 25
#define LUTBOX_BUILD_CONTROL_CLOCK_MASK 0x02000000u
#define LUTBOX_BUILD_VIDEO_SHIFT 26
#define LUTBOX_BUILD_VIDEO_MASK 0x04000000u
#define LUTBOX_BUILD_SDI_SHIFT 27
#define LUTBOX_BUILD_SDI_MASK 0x08000000u

#define LUTBOX_CONTROL 0x10u /* read, write */
#define LUTBOX_CONTROL_BYPASS_SHIFT 0
#define LUTBOX_CONTROL_BYPASS_MASK 0x00000001u
#define LUTBOX_CONTROL_READ_LIVE_SHIFT 1
#define LUTBOX_CONTROL_READ_LIVE_MASK 0x00000002u

#define LUTBOX_SWAP 0x14u /* write */
#define LUTBOX_SWAP_REQUEST_SHIFT 0
#define LUTBOX_SWAP_REQUEST_MASK 0x00000001u
#define LUTBOX_SWAP_HAS_DISPLAY_SHIFT 1
#define LUTBOX_SWAP_HAS_DISPLAY_MASK 0x00000002u
#define LUTBOX_SWAP_TRANSFER_SHIFT 2
#define LUTBOX_SWAP_TRANSFER_MASK 0x0000000Cu
#define LUTBOX_SWAP_COLORIMETRY_SHIFT 4
#define LUTBOX_SWAP_COLORIMETRY_MASK 0x00000030u
#define LUTBOX_SWAP_OUTPUT_2020_SHIFT 6
#define LUTBOX_SWAP_OUTPUT_2020_MASK 0x00000040u

#define LUTBOX_STATUS 0x18u /* read */
#define LUTBOX_STATUS_SWAP_PENDING_SHIFT 0
#define LUTBOX_STATUS_SWAP_PENDING_MASK 0x00000001u
#define LUTBOX_STATUS_LIVE_LOOK_SHIFT 1
#define LUTBOX_STATUS_LIVE_LOOK_MASK 0x00000002u
#define LUTBOX_STATUS_BYPASSED_SHIFT 2
#define LUTBOX_STATUS_BYPASSED_MASK 0x00000004u

#define LUTBOX_MATRICES 0x20u /* read, write */
#define LUTBOX_MATRICES_INPUT_2020_SHIFT 0
#define LUTBOX_MATRICES_INPUT_2020_MASK 0x00000001u
#define LUTBOX_MATRICES_OUTPUT_2020_SHIFT 1
#define LUTBOX_MATRICES_OUTPUT_2020_MASK 0x00000002u

#define LUTBOX_WIRE 0x24u /* read */
#define LUTBOX_WIRE_VALUE 0x0002010Au
#define LUTBOX_WIRE_BITS_SHIFT 0
#define LUTBOX_WIRE_BITS_MASK 0x000000FFu
#define LUTBOX_WIRE_SUBSAMPLED_SHIFT 8
#define LUTBOX_WIRE_SUBSAMPLED_MASK 0x0000FF00u
#define LUTBOX_WIRE_INPUT_RANGE_SHIFT 16
#define LUTBOX_WIRE_INPUT_RANGE_MASK 0x00FF0000u
#define LUTBOX_WIRE_OUTPUT_RANGE_SHIFT 24
#define LUTBOX_WIRE_OUTPUT_RANGE_MASK 0xFF000000u

#define LUTBOX_SDI_STATUS 0x2Cu /* read */
#define LUTBOX_SDI_STATUS_CRC_ERRORS_SHIFT 0
#define LUTBOX_SDI_STATUS_CRC_ERRORS_MASK 0x0000FFFFu
#define LUTBOX_SDI_STATUS_LOCKED_SHIFT 16
#define LUTBOX_SDI_STATUS_LOCKED_MASK 0x00010000u
#define LUTBOX_SDI_STATUS_CANNOT_GRADE_SHIFT 17
#define LUTBOX_SDI_STATUS_CANNOT_GRADE_MASK 0x00020000u
#define LUTBOX_SDI_STATUS_NO_PAYLOAD_ID_SHIFT 18
#define LUTBOX_SDI_STATUS_NO_PAYLOAD_ID_MASK 0x00040000u
#define LUTBOX_SDI_STATUS_INTERLACED_SHIFT 19
#define LUTBOX_SDI_STATUS_INTERLACED_MASK 0x00080000u

#define LUTBOX_SDI_RASTER 0x30u /* read */
#define LUTBOX_SDI_RASTER_WIDTH_SHIFT 0
#define LUTBOX_SDI_RASTER_WIDTH_MASK 0x0000FFFFu
#define LUTBOX_SDI_RASTER_HEIGHT_SHIFT 16
#define LUTBOX_SDI_RASTER_HEIGHT_MASK 0xFFFF0000u

#define LUTBOX_SHAPER_BASE 0x000100u
#define LUTBOX_SHAPER_WORDS 16u
#define LUTBOX_BANK0_BASE 0x000200u
#define LUTBOX_BANK0_WORDS 7u
#define LUTBOX_BANK1_BASE 0x000300u
#define LUTBOX_BANK1_WORDS 7u
#define LUTBOX_BANK2_BASE 0x000400u
#define LUTBOX_BANK2_WORDS 7u
#define LUTBOX_BANK3_BASE 0x000500u
#define LUTBOX_BANK3_WORDS 7u
#define LUTBOX_CURVE_BASE 0x000600u
#define LUTBOX_CURVE_WORDS 16u

/* Your access to the control port. Offsets are in bytes. Each function returns 0 for OKAY. */
struct lutbox_bus {
    int (*read)(void *context, uint32_t offset, uint32_t *value);
    int (*write)(void *context, uint32_t offset, uint32_t value);
    void *context;
};

/* After LUTBOX_WRONG_FORMAT or LUTBOX_WRONG_RANGE, fit the look again for this core:
     lutbox optimise REF --like FOLDER
   FOLDER is the one that `lutbox rtl` wrote for the core, or the bundle of a look that suits it. */
enum lutbox_result {
    LUTBOX_OK = 0,
    LUTBOX_BAD_STREAM,   /* cut short, damaged, or of a later version; nothing was written */
    LUTBOX_WRONG_FORMAT, /* not a lutbox core, or one of another format; nothing was written */
    LUTBOX_BUSY,         /* the last swap awaits a frame start; nothing was written */
    LUTBOX_BUS_ERROR,
    LUTBOX_READBACK_DIFFERS, /* the swap was not asked for */
    LUTBOX_WRONG_RANGE = 7 /* a look whose ranges are not this YCbCr core's, or a grade alone whose input range
                              is not that of the look on show; no table was written */
};

/* Write a look from `lutbox writes`, read it back, and ask for the swap. Does not wait for the swap. */
enum lutbox_result lutbox_load(const struct lutbox_bus *bus, const uint8_t *stream, size_t size);

/* LUTBOX_OK once the last look loaded is on show; LUTBOX_BUSY until then. */
enum lutbox_result lutbox_poll(const struct lutbox_bus *bus);

/* Takes effect at the next frame start. */
enum lutbox_result lutbox_set_bypass(const struct lutbox_bus *bus, int on);

#ifdef __cplusplus
}
#endif
#endif
