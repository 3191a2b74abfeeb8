/* Each public function starts the core if need be, and hands over to it. */
#include "core.h"

const char *hsifast_version(void) {
    return HSIFAST_BUILD_VERSION;
}

#define FUNCTION(name, parameters, arguments)                                                                          \
    hsifast_status hsifast_##name parameters {                                                                         \
        hsifast_status status = core_require();                                                                        \
        return status == HSIFAST_OK ? core.name arguments : status;                                                    \
    }
#include "functions.def"
