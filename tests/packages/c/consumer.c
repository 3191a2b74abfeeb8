/* consumer ROWS COLUMNS BANDS: restores raw floats from standard input to standard output. */
#include <hsifast.h>
#include <stdio.h>
#include <stdlib.h>

int main(int count, char **arguments) {
    if (count != 4) {
        return 2;
    }
    size_t rows = atol(arguments[1]), columns = atol(arguments[2]), bands = atol(arguments[3]);
    size_t length = rows * columns * bands;
    float *noisy = malloc(length * sizeof(float)), *restored = malloc(length * sizeof(float));
    if (fread(noisy, sizeof(float), length, stdin) != length ||
        hsifast_denoise(rows, columns, bands, NULL, noisy, restored) != HSIFAST_OK) {
        fprintf(stderr, "failed: %s\n", hsifast_last_error());
        return 1;
    }
    return fwrite(restored, sizeof(float), length, stdout) != length;
}
