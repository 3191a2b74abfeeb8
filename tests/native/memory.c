/* Running out of memory, and not leaking it. */
#include <dirent.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"

static void leave_address_space(long megabytes) {
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = megabytes < 0 ? limit.rlim_max : (rlim_t)(process_figure("VmSize:") + megabytes * 1024) * 1024;
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

CASE(a_failed_allocation_is_an_error_and_the_library_goes_on) {
    hsifast_denoiser *denoiser;
    OK(hsifast_denoise(SHAPE, NULL, noisy, restored));
    long threads = process_figure("Threads:");
    leave_address_space(64);
    FAILS(hsifast_denoiser_create(500, 500, 200, OPTIONS("method=ctv", "memory=64G"), &denoiser), HSIFAST_ERROR_MEMORY,
          "bytes");
    FAILS(hsifast_denoiser_create(SHAPE, OPTIONS("method=ctv", "threads=1024"), &denoiser), HSIFAST_ERROR_MEMORY,
          "allocated");
    leave_address_space(-1);
    OK(hsifast_denoise(SHAPE, OPTIONS("threads=2"), noisy, restored));
    for (int wait = 0; process_figure("Threads:") > threads; wait++) {
        CHECK(wait < 1000);
        usleep(10000);
    }
}

CASE(start_up_never_aborts_for_lack_of_address_space) {
    int outcomes[2] = {0, 0};
    for (long megabytes = 16; megabytes < 3000; megabytes += 48) {
        int status;
        if (fork() == 0) {
            leave_address_space(megabytes);
            _exit((int)hsifast_denoise(SHAPE, OPTIONS("method=ctv", "iterations=1"), noisy, restored));
        }
        CHECK(wait(&status) > 0 && WIFEXITED(status));
        CHECK(WEXITSTATUS(status) == HSIFAST_OK || WEXITSTATUS(status) == HSIFAST_ERROR_MEMORY);
        outcomes[WEXITSTATUS(status) == HSIFAST_OK]++;
    }
    CHECK(outcomes[0] > 0 && outcomes[1] > 0);
}

static int open_files(void) {
    int count = 0;
    DIR *folder = opendir("/proc/self/fd");
    while (readdir(folder)) {
        count++;
    }
    closedir(folder);
    return count;
}

static long heap_bytes(void) {
    struct mallinfo2 heap = mallinfo2();
    return (long)(heap.uordblks + heap.hblkhd);
}

static void cycle(int count) {
    for (int i = 0, index = 0; i < count; i++) {
        hsifast_denoiser *denoiser;
        const char *text;
        index = method_option(index + 1) ? index + 1 : 0;
        const char *threads = i % 23 == 0 ? "threads=2" : "threads=1";
        OK(hsifast_denoiser_create(6, 5, 4, OPTIONS(method_option(index), threads, "iterations=2"), &denoiser));
        OK(hsifast_denoiser_solve(denoiser, noisy, restored));
        OK(hsifast_denoiser_option(denoiser, "threads", &text));
        REFUSED(hsifast_denoiser_solve(denoiser, noisy, NULL), "null");
        OK(hsifast_denoiser_destroy(denoiser));
    }
}

CASE(ten_thousand_cycles_leak_nothing) {
    /* The collector's heap reaches its steady size first. */
    cycle(5000);
    long heap = heap_bytes(), resident = process_figure("VmRSS:"), threads = process_figure("Threads:");
    int files = open_files();
    cycle(10000);
    heap = heap_bytes() - heap;
    resident = process_figure("VmRSS:") - resident;
    printf("malloc grew by %ld bytes, and the resident size by %ld kB\n", heap, resident);

    /* One smallest block a cycle would be 320 kB from malloc. A denoiser that stayed on the collector's heap, 10 MB. */
    CHECK(heap < 100000 && resident < 1024);
    CHECK(open_files() == files && process_figure("Threads:") <= threads + 1);
}
