/* Which build of the core this processor can run. */
#ifndef HSIFAST_ISA_H
#define HSIFAST_ISA_H

enum isa { ISA_BASELINE, ISA_AVX2, ISA_AVX512, ISA_COUNT };

/* The highest level that both the processor and the operating system support. */
enum isa isa_of_processor(void);

#endif
