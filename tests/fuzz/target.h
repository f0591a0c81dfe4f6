/* A fuzz target takes any bytes, and must neither crash, hang nor leak. The name is the one that fuzzers agree on. */
#ifndef STBDDC_TESTS_FUZZ_TARGET_H
#define STBDDC_TESTS_FUZZ_TARGET_H

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#endif
