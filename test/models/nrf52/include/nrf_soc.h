#include <stdint.h>

uint32_t sd_rand_application_vector_get(uint8_t *bytes, uint8_t size);
