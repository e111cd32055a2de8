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
#define LUTBOX_FORMAT_VALUE 0x0C0C0A02u
#define LUTBOX_FORMAT_SIZE_SHIFT 0
#define LUTBOX_FORMAT_SIZE_MASK 0x000000FFu
#define LUTBOX_FORMAT_INPUT_BITS_SHIFT 8
#define LUTBOX_FORMAT_INPUT_BITS_MASK 0x0000FF00u
#define LUTBOX_FORMAT_VERTEX_BITS_SHIFT 16
#define LUTBOX_FORMAT_VERTEX_BITS_MASK 0x00FF0000u
#define LUTBOX_FORMAT_OUTPUT_BITS_SHIFT 24
#define LUTBOX_FORMAT_OUTPUT_BITS_MASK 0xFF000000u

#define LUTBOX_STAGES 0x08u /* read */
#define LUTBOX_STAGES_VALUE 0x8000000Fu
#define LUTBOX_STAGES_FRACTION_BITS_SHIFT 0
#define LUTBOX_STAGES_FRACTION_BITS_MASK 0x0000001Fu
#define LUTBOX_STAGES_SHAPERS_SHIFT 5
#define LUTBOX_STAGES_SHAPERS_MASK 0x000000E0u
#define LUTBOX_STAGES_SHAPER_SEGMENTS_SHIFT 8
#define LUTBOX_STAGES_SHAPER_SEGMENTS_MASK 0x000FFF00u
#define LUTBOX_STAGES_CURVE_SEGMENTS_SHIFT 20
#define LUTBOX_STAGES_CURVE_SEGMENTS_MASK 0x7FF00000u
#define LUTBOX_STAGES_HAS_EXTRAS_SHIFT 31
#define LUTBOX_STAGES_HAS_EXTRAS_MASK 0x80000000u

#define LUTBOX_BUILD 0x0Cu /* read */
#define LUTBOX_BUILD_VALUE 0x05490103u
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

#define LUTBOX_STATUS 0x18u /* read */
#define LUTBOX_STATUS_SWAP_PENDING_SHIFT 0
#define LUTBOX_STATUS_SWAP_PENDING_MASK 0x00000001u
#define LUTBOX_STATUS_LIVE_LOOK_SHIFT 1
#define LUTBOX_STATUS_LIVE_LOOK_MASK 0x00000002u
#define LUTBOX_STATUS_BYPASSED_SHIFT 2
#define LUTBOX_STATUS_BYPASSED_MASK 0x00000004u

#define LUTBOX_EXTRAS 0x1Cu /* read */
#define LUTBOX_EXTRAS_VALUE 0x80000800u
#define LUTBOX_EXTRAS_INPUT_CURVE_SEGMENTS_SHIFT 0
#define LUTBOX_EXTRAS_INPUT_CURVE_SEGMENTS_MASK 0x000007FFu
#define LUTBOX_EXTRAS_WORKING_SPACE_SHIFT 11
#define LUTBOX_EXTRAS_WORKING_SPACE_MASK 0x00000800u
#define LUTBOX_EXTRAS_DETAIL_VERTICES_SHIFT 12
#define LUTBOX_EXTRAS_DETAIL_VERTICES_MASK 0x7FFFF000u
#define LUTBOX_EXTRAS_GRADE_SHIFT 31
#define LUTBOX_EXTRAS_GRADE_MASK 0x80000000u

#define LUTBOX_SWAP_GRADE 0x28u /* write */
#define LUTBOX_SWAP_GRADE_REQUEST_SHIFT 0
#define LUTBOX_SWAP_GRADE_REQUEST_MASK 0x00000001u

#define LUTBOX_WORKING_INPUT_CURVE_BASE 0x000800u
#define LUTBOX_WORKING_INPUT_CURVE_WORDS 128u
#define LUTBOX_WORKING_MATRIX_BASE 0x001000u
#define LUTBOX_WORKING_MATRIX_WORDS 6u
#define LUTBOX_WORKING_SHAPER_BASE 0x001800u
#define LUTBOX_WORKING_SHAPER_WORDS 252u
#define LUTBOX_GRADE_BASE 0x002000u
#define LUTBOX_GRADE_WORDS 16u
#define LUTBOX_BANK0_BASE 0x002800u
#define LUTBOX_BANK0_WORDS 3u
#define LUTBOX_BANK1_BASE 0x003000u
#define LUTBOX_BANK1_WORDS 3u
#define LUTBOX_BANK2_BASE 0x003800u
#define LUTBOX_BANK2_WORDS 3u
#define LUTBOX_BANK3_BASE 0x004000u
#define LUTBOX_BANK3_WORDS 3u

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
    LUTBOX_BAD_GRADE, /* a number is outside its range; nothing was written */
    LUTBOX_WRONG_RANGE = 7 /* a look whose ranges are not this YCbCr core's, or a grade alone whose working space
                              is not that of the look on show; no table was written */
};

/* Write a look from `lutbox writes`, read it back, and ask for the swap. Does not wait for the swap. */
enum lutbox_result lutbox_load(const struct lutbox_bus *bus, const uint8_t *stream, size_t size);

/* Load an ASC CDL, read it back, and ask for it to show from the next frame start. The rest of the look stays.
   Each array is red, green and blue. The ranges are:
     slope from 0 to 4
     offset from -1 to 1
     power from 0.1 to 4
     saturation from 0 to 4 */
enum lutbox_result lutbox_set_grade(const struct lutbox_bus *bus, const double slope[3], const double offset[3],
                                    const double power[3], double saturation);

/* LUTBOX_OK once the last look loaded is on show; LUTBOX_BUSY until then. */
enum lutbox_result lutbox_poll(const struct lutbox_bus *bus);

/* Takes effect at the next frame start. */
enum lutbox_result lutbox_set_bypass(const struct lutbox_bus *bus, int on);

#ifdef __cplusplus
}
#endif
#endif
