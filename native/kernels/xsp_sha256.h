/* The parts of SHA-256 and HMAC that PBKDF2 reaches into. */
#ifndef XSP_SHA256_H
#define XSP_SHA256_H

#include "xsp_internal.h"

/* The block is schedule[0..15], which stay as they are; the rest is scratch. next may be state, or the block. */
void xsp_sha256_compress(uint32_t next[8], const uint32_t state[8], uint32_t schedule[64]);

/* Leaves `inner` ready for the message, and the state after the outer pad in `outer`. */
void xsp_hmac_start(xsp_sha256_context *inner, uint32_t outer[8], xsp_input key);
/* Wipes `inner`. */
void xsp_hmac_finish(xsp_sha256_context *inner, const uint32_t outer[8], uint8_t tag[XSP_SHA256_SIZE]);

#endif
