#pragma once
#include <stdint.h>

/* Calls the model's method of that name. In `kinds`, "i" takes an unsigned int, and "b" a pointer and an int for its size. */
uint32_t vendor(const char *name, const char *kinds, ...);
