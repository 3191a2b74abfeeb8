/* Restores a noisy cube with one call. */
#include <hsifast.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 48, COLUMNS = 48, BANDS = 32, LENGTH = ROWS * COLUMNS * BANDS };

static float clean[LENGTH], noisy[LENGTH], restored[LENGTH];

static double squared_error(const float *cube) {
    double sum = 0;
    for (int i = 0; i < LENGTH; i++) {
        sum += (cube[i] - clean[i]) * (cube[i] - clean[i]);
    }
    return sum / LENGTH;
}

int main(void) {
    /* Two materials, side by side. */
    for (int i = 0; i < LENGTH; i++) {
        float ramp = (float)(i % BANDS) / BANDS;
        clean[i] = i / BANDS % COLUMNS < COLUMNS / 2 ? ramp : 1 - ramp;
        noisy[i] = clean[i] + 0.3f * ((float)rand() / (float)RAND_MAX - 0.5f);
    }

    const char *options[] = {"threads=1", NULL};
    if (hsifast_denoise(ROWS, COLUMNS, BANDS, options, noisy, restored) != HSIFAST_OK) {
        fprintf(stderr, "%s\n", hsifast_last_error());
        return EXIT_FAILURE;
    }

    printf("HsiFast %s: mean squared error from %.5f to %.5f\n", hsifast_version(), squared_error(noisy),
           squared_error(restored));
    return squared_error(restored) < squared_error(noisy) / 4 ? EXIT_SUCCESS : EXIT_FAILURE;
}
