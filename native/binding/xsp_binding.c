/* Arguments, secret buffers and jobs: the part of the binding that every primitive shares. */
#include <string.h>

/* For c_calloc and c_free. On an nRF52 the heap is FreeRTOS's, and the C library's own would run off the end of RAM. */
#include "xsPlatform.h"

#include "xsp_binding.h"

#define MAX_SECRET_SIZE 65536

/* Memory outside the XS heap, which the collector never copies, wiped when it is freed. */
typedef struct {
	size_t size;
	xsp_step step;
	uint64_t data[];
} block;

static void destroy_secret(void *data)
{
	if (data) {
		block *memory = (block *)((char *)data - offsetof(block, data));
		xsp_wipe(data, memory->size);
		c_free(memory);
	}
}

/* A job's host data is the block itself, a secret's is what the block holds. XS tells them apart by destructor. */
static void destroy_job(void *job)
{
	if (job)
		destroy_secret(((block *)job)->data);
}

static block *new_block(xsMachine *the, size_t size, xsDestructor destructor)
{
	xsResult = xsNewHostObject(destructor);
	block *memory = c_calloc(1, sizeof(block) + size);
	if (memory)
		memory->size = size;
	else
		xsmcSetInteger(xsResult, XSP_NO_MEMORY);
	return memory;
}

xsSlot *xsp_argument(xsMachine *the, int index)
{
	if (index >= xsmcArgc)
		xsTypeError("too few arguments");
	return &xsArg(index);
}

xsp_output xsp_buffer_at(xsMachine *the, int index, int writable)
{
	void *data;
	xsUnsignedValue size;
	if (writable)
		xsmcGetBufferWritable(*xsp_argument(the, index), &data, &size);
	else
		xsmcGetBufferReadable(*xsp_argument(the, index), &data, &size);
	if (!data)
		xsTypeError("released buffer");
	return (xsp_output){data, size};
}

xsp_input xsp_input_at(xsMachine *the, int index)
{
	xsp_output buffer = xsp_buffer_at(the, index, 0);
	return (xsp_input){buffer.data, buffer.size};
}

xsp_input xsp_optional_input_at(xsMachine *the, int index)
{
	return xsmcTypeOf(*xsp_argument(the, index)) == xsUndefinedType ? (xsp_input){NULL, 0} : xsp_input_at(the, index);
}

xsp_output xsp_output_at(xsMachine *the, int index)
{
	return xsp_buffer_at(the, index, 1);
}

uint32_t xsp_count_at(xsMachine *the, int index)
{
	int type = xsmcTypeOf(*xsp_argument(the, index));
	if (type == xsIntegerType) {
		xsIntegerValue integer = xsmcToInteger(*xsp_argument(the, index));
		return integer < 0 ? 0 : (uint32_t)integer;
	}
	xsNumberValue number = type == xsNumberType ? xsmcToNumber(*xsp_argument(the, index)) : 0;
	return number >= 0 && number <= UINT32_MAX && number == (uint32_t)number ? (uint32_t)number : 0;
}

int xsp_has_room(xsMachine *the, size_t size)
{
	return xsp_output_at(the, 0).size >= size;
}

void xsp_return(xsMachine *the, int status)
{
	xsp_wipe_stack();
	xsmcSetInteger(xsResult, status);
}

void xsp_xs_allocate(xsMachine *the)
{
	uint32_t size = xsp_count_at(the, 0);
	if (size < 1 || size > MAX_SECRET_SIZE) {
		xsmcSetInteger(xsResult, XSP_BAD_LENGTH);
		return;
	}
	block *secret = new_block(the, size, destroy_secret);
	if (secret)
		xsmcSetHostBuffer(xsResult, secret->data, (xsIntegerValue)size);
}

/* Views of a host buffer without data count as detached, so a late use throws instead of reading freed memory. */
void xsp_xs_release(xsMachine *the)
{
	destroy_secret(xsmcGetHostDataValidate(*xsp_argument(the, 0), destroy_secret));
	xsmcSetHostBuffer(*xsp_argument(the, 0), NULL, 0);
}

void xsp_xs_equal(xsMachine *the)
{
	xsp_input a = xsp_input_at(the, 0), b = xsp_input_at(the, 1);
	xsmcSetBoolean(xsResult, a.size == b.size && xsp_equal(a.data, b.data, a.size));
}

void *xsp_new_job(xsMachine *the, size_t size, xsp_step step)
{
	block *job = new_block(the, size, destroy_job);
	if (!job)
		return NULL;
	job->step = step;
	xsmcSetHostData(xsResult, job);
	return job->data;
}

static block *job_in(xsMachine *the, xsSlot *job)
{
	return xsmcGetHostDataValidate(*job, destroy_job);
}

static void end_job(xsMachine *the, xsSlot *job)
{
	destroy_job(job_in(the, job));
	xsmcSetHostData(*job, NULL);
}

void xsp_job_started(xsMachine *the, int status)
{
	xsp_wipe_stack();
	if (status < 0) {
		end_job(the, &xsResult);
		xsmcSetInteger(xsResult, status);
	}
}

void *xsp_job_state(xsMachine *the, xsp_step step)
{
	block *job = job_in(the, xsp_argument(the, 0));
	return job && job->step == step ? job->data : NULL;
}

void xsp_xs_job_step(xsMachine *the)
{
	block *job = job_in(the, xsp_argument(the, 0));
	int status = job ? job->step(job->data, xsp_output_at(the, 1)) : XSP_ENDED;
	if (status)
		end_job(the, xsp_argument(the, 0));
	xsp_return(the, status);
}

void xsp_xs_job_cancel(xsMachine *the)
{
	end_job(the, xsp_argument(the, 0));
}
