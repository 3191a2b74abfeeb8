#include "error.h"

#include <stdarg.h>
#include <stdio.h>

static _Thread_local char message[1024];

const char *hsifast_last_error(void) {
    return message;
}

void error_set(const char *text) {
    snprintf(message, sizeof message, "%s", text);
}

hsifast_status error_fail(hsifast_status status, const char *format, ...) {
    va_list values;
    va_start(values, format);
    vsnprintf(message, sizeof message, format, values);
    va_end(values);
    return status;
}
