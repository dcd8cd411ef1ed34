#ifndef SOC_ECC_SUPPORTED
#error "soc/soc_caps.h must come first"
#endif

#include <stdbool.h>
#include <stdint.h>

enum { P256_LEN = 32, MAX_SIZE = 48 };

typedef struct {
	uint8_t x[MAX_SIZE], y[MAX_SIZE];
	unsigned len;
} ecc_point_t;

int esp_ecc_point_multiply(const ecc_point_t *base, const uint8_t *k, ecc_point_t *product, bool check);
