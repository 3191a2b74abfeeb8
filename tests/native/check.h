/* What the C tests share. Each case runs in a process of its own, as many change the state of the process. */
#ifndef CHECK_H
#define CHECK_H

#include <hsifast.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == HSIFAST_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(hsifast_last_error(), words))
#define REFUSED(call, words) FAILS(call, HSIFAST_ERROR_ARGUMENT, words)
#define OPTIONS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Defines a case. tests/native/CMakeLists.txt finds these lines. */
#define CASE(name)                                                                                                     \
    static void name(void);                                                                                            \
    __attribute__((constructor)) static void add_##name(void) {                                                        \
        add_case(#name, name);                                                                                         \
    }                                                                                                                  \
    static void name(void)

enum { ROWS = 24, COLUMNS = 22, BANDS = 19, LENGTH = ROWS * COLUMNS * BANDS };
#define SHAPE ROWS, COLUMNS, BANDS

/* A scene of two materials, and the same with noise. */
extern float clean[LENGTH], noisy[LENGTH], restored[LENGTH];

void check(int holds, const char *text, const char *file, int line);
void add_case(const char *name, void (*run)(void));
double squared_error(const float *cube);
hsifast_denoiser *create(const char *const *options);

/* "method=NAME" for each method of the library's table, and then null. */
const char *method_option(int index);

/* A number from /proc/self/status, such as "VmRSS:". */
long process_figure(const char *name);

#endif
