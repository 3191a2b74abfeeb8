#include "check.h"

float clean[LENGTH], noisy[LENGTH], restored[LENGTH];

static struct {
    const char *name;
    void (*run)(void);
} cases[64];
static size_t case_count;

void check(int holds, const char *text, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, text, hsifast_last_error());
        exit(EXIT_FAILURE);
    }
}

void add_case(const char *name, void (*run)(void)) {
    CHECK(case_count < sizeof cases / sizeof *cases);
    cases[case_count].name = name;
    cases[case_count++].run = run;
}

double squared_error(const float *cube) {
    double sum = 0;
    for (int i = 0; i < LENGTH; i++) {
        sum += (cube[i] - clean[i]) * (cube[i] - clean[i]);
    }
    return sum / LENGTH;
}

hsifast_denoiser *create(const char *const *options) {
    hsifast_denoiser *denoiser;
    OK(hsifast_denoiser_create(SHAPE, options, &denoiser));
    return denoiser;
}

const char *method_option(int index) {
    static char option[64];
    const char *json;
    OK(hsifast_describe(&json));
    for (; (json = strstr(json + 1, "{\"name\":")) != NULL;) {
        char name[32];
        int end = 0;
        if (sscanf(json, "{\"name\":\"%31[^\"]\",\"summary\"%n", name, &end) == 1 && end > 0 && index-- == 0) {
            snprintf(option, sizeof option, "method=%s", name);
            return option;
        }
    }
    return NULL;
}

long process_figure(const char *name) {
    char line[256];
    long figure = -1;
    FILE *status = fopen("/proc/self/status", "r");
    CHECK(status != NULL);
    while (fgets(line, sizeof line, status)) {
        if (strncmp(line, name, strlen(name)) == 0) {
            figure = atol(line + strlen(name));
        }
    }
    fclose(status);
    CHECK(figure >= 0);
    return figure;
}

int main(int count, char **arguments) {
    for (int i = 0; i < LENGTH; i++) {
        float ramp = 0.2f + 0.6f * (float)(i % BANDS) / BANDS;
        clean[i] = i / BANDS / COLUMNS % 12 < 6 ? ramp : 1.2f - ramp;
        noisy[i] = clean[i] + 0.1f * (float)((double)rand() / RAND_MAX + (double)rand() / RAND_MAX - 1);
    }
    for (size_t i = 0; i < case_count; i++) {
        if (count == 2 && strcmp(arguments[1], cases[i].name) == 0) {
            cases[i].run();
            return EXIT_SUCCESS;
        }
    }
    fprintf(stderr, "Name one case.\n");
    return EXIT_FAILURE;
}
