/* An acquisition loop: each line from a push-broom camera is restored in place, before the next arrives. */
#include <hsifast.h>
#include <stdio.h>
#include <stdlib.h>

enum { COLUMNS = 256, BANDS = 64, LINES = 200 };

/* Stands in for the camera's driver: counts, band by band, of two materials with noise. */
static void grab(int number, uint16_t *line) {
    for (int band = 0; band < BANDS; band++) {
        for (int column = 0; column < COLUMNS; column++) {
            int signal = (column + number) % 64 < 32 ? 1000 + 20 * band : 2500 - 10 * band;
            *line++ = (uint16_t)(signal + rand() % 200);
        }
    }
}

static void require(hsifast_status status) {
    if (status != HSIFAST_OK) {
        fprintf(stderr, "%s\n", hsifast_last_error());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    static uint16_t line[BANDS * COLUMNS];
    const char *options[] = {"saturation=4095", NULL};
    hsifast_line_denoiser *stream;
    require(hsifast_line_denoiser_create(COLUMNS, BANDS, options, &stream));

    int restored = 0;
    for (int number = 0; number < LINES; number++) {
        hsifast_line_status status;
        grab(number, line);
        require(hsifast_line_denoiser_push_u16_to_u16(stream, line, line, BANDS * COLUMNS, HSIFAST_BY_BAND, &status));
        restored += status == HSIFAST_LINE_RESTORED; /* The first few pass through while it learns. */
    }

    printf("Restored %d of %d lines\n", restored, LINES);
    require(hsifast_line_denoiser_destroy(stream));
    return restored > LINES / 2 ? EXIT_SUCCESS : EXIT_FAILURE;
}
