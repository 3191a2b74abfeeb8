#include "isa.h"

#ifdef __x86_64__
#include <cpuid.h>
#include <stdbool.h>

/* The cores are compiled for whole levels (x86-64-v3 and v4), and abort if any one feature of theirs is missing. */
static const unsigned V3_BASIC = bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_CMPXCHG16B |
                                 bit_FMA | bit_MOVBE | bit_OSXSAVE | bit_AVX | bit_F16C;
static const unsigned V3_STRUCTURED = bit_AVX2 | bit_BMI | bit_BMI2;
static const unsigned V4_STRUCTURED = bit_AVX512F | bit_AVX512BW | bit_AVX512CD | bit_AVX512DQ | bit_AVX512VL;

/* The registers that the operating system must save: XMM and YMM; and also the masks and ZMM. */
static const unsigned V3_REGISTERS = 0x06, V4_REGISTERS = 0xE6;

static bool has(unsigned flags, unsigned wanted) {
    return (flags & wanted) == wanted;
}

enum isa isa_of_processor(void) {
    unsigned basic, structured, extended, registers, a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &basic, &d) || !has(basic, V3_BASIC) ||
        !__get_cpuid_count(7, 0, &a, &structured, &c, &d) || !has(structured, V3_STRUCTURED) ||
        !__get_cpuid(0x80000001, &a, &b, &extended, &d) || !has(extended, bit_LZCNT)) {
        return ISA_BASELINE;
    }

    __asm__ volatile("xgetbv" : "=a"(registers), "=d"(d) : "c"(0));
    if (has(structured, V4_STRUCTURED) && has(registers, V4_REGISTERS)) {
        return ISA_AVX512;
    }
    return has(registers, V3_REGISTERS) ? ISA_AVX2 : ISA_BASELINE;
}
#else
enum isa isa_of_processor(void) {
    return ISA_BASELINE;
}
#endif
