/*
 * A vendor's call works on copies, in one block of the heap. The copies are in RAM, which DMA needs, and
 * they never overlap, which these APIs do not promise to bear.
 */
#ifndef XSP_STAGE_H
#define XSP_STAGE_H

/* Moddable's builds name the platform's heap. On an nRF52 it is FreeRTOS's, and the C library's would run off the end of RAM. */
#if __has_include("xsPlatform.h")
#include "xsPlatform.h"
#else
#include <stdlib.h>
#define c_malloc malloc
#define c_free free
#endif

#include "xs_pake_accelerators.h"
#include "xsp_internal.h"

typedef struct {
	/* The block starts with the output. NULL if there was no memory. */
	uint8_t *output;
	size_t size;
} xsp_stage;

/* Points each input, up to a NULL, at its copy. */
static inline xsp_stage xsp_stage_open(size_t output_size, xsp_input *const inputs[])
{
#define WORDS(size) (((size) + 4) & ~(size_t)3)
	xsp_stage stage = {NULL, WORDS(output_size)};
	for (xsp_input *const *input = inputs; *input; input++)
		stage.size += WORDS((*input)->size);
	stage.output = c_malloc(stage.size);
	for (size_t at = WORDS(output_size); stage.output && *inputs; at += WORDS((*inputs++)->size)) {
		if ((*inputs)->size)
			memcpy(stage.output + at, (*inputs)->data, (*inputs)->size);
		(*inputs)->data = stage.output + at;
	}
	return stage;
#undef WORDS
}

/* Hands over `status` bytes, if that is no fault, and wipes the block. */
static inline int xsp_stage_close(xsp_stage stage, xsp_output output, int status)
{
	if (status > 0)
		memcpy(output.data, stage.output, (size_t)status);
	xsp_wipe(stage.output, stage.size);
	c_free(stage.output);
	return status;
}

/* HMAC pads its key with zeros, so this is the empty key, which neither API takes. */
static inline xsp_input xsp_hmac_key(xsp_input key)
{
	return key.size ? key : (xsp_input){(const uint8_t *)"", 1};
}

#endif
