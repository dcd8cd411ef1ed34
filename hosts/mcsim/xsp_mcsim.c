/* What Moddable's desktop simulator lacks: secure random numbers, and a file that behaves as NOR flash. */
#include "xsp_binding.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#define BLOCK_SIZE 4096
/* The most that getentropy gives at once. */
#define ENTROPY_PIECE 256

void xsp_xs_mcsim_random(xsMachine *the)
{
	xsp_output bytes = XSP_OUT(0);
	for (size_t at = 0; at < bytes.size; at += ENTROPY_PIECE)
		if (getentropy(bytes.data + at, bytes.size - at < ENTROPY_PIECE ? bytes.size - at : ENTROPY_PIECE))
			xsUnknownError("the system gives no random numbers: %s", strerror(errno));
}

/* The simulator reloads an app without ending its process, so the file closes with its object. */
static void close_image(void *data)
{
	if (data)
		close((int)(intptr_t)data - 1);
}

static int image_at(xsMachine *the, int index)
{
	return (int)(intptr_t)xsmcGetHostDataValidate(xsArg(index), close_image) - 1;
}

/* Gives the open file, or else the reason as a string. */
void xsp_xs_mcsim_open(xsMachine *the)
{
	xsResult = xsNewHostObject(close_image);
	const int file = open(xsmcToString(xsArg(0)), O_RDWR | O_CLOEXEC);
	if (file < 0) {
		xsmcSetString(xsResult, strerror(errno));
	} else if (flock(file, LOCK_EX | LOCK_NB)) {
		close(file);
		xsmcSetString(xsResult, "another simulator or an xs-pake command is using it");
	} else {
		xsmcSetHostData(xsResult, (void *)(intptr_t)(file + 1));
	}
}

void xsp_xs_mcsim_size(xsMachine *the)
{
	struct stat status;
	xsmcSetNumber(xsResult, fstat(image_at(the, 0), &status) ? 0 : (xsNumberValue)status.st_size);
}

void xsp_xs_mcsim_read(xsMachine *the)
{
	const int file = image_at(the, 0);
	xsp_output into = XSP_OUT(2);
	xsmcSetBoolean(xsResult, pread(file, into.data, into.size, XSP_COUNT(1)) == (ssize_t)into.size);
}

/* Only clears bits. Like a chip it says nothing of a failure, which the log finds when it reads back. */
void xsp_xs_mcsim_write(xsMachine *the)
{
	const int file = image_at(the, 0);
	const off_t offset = XSP_COUNT(1);
	xsp_input bytes = XSP_IN(2);
	uint8_t cells[16];
	for (size_t at = 0; at + sizeof(cells) <= bytes.size; at += sizeof(cells)) {
		if (pread(file, cells, sizeof(cells), offset + (off_t)at) != sizeof(cells))
			break;
		for (size_t i = 0; i < sizeof(cells); i++)
			cells[i] &= bytes.data[at + i];
		if (pwrite(file, cells, sizeof(cells), offset + (off_t)at) != sizeof(cells))
			break;
	}
	xsp_wipe(cells, sizeof(cells));
}

void xsp_xs_mcsim_erase(xsMachine *the)
{
	uint8_t erased[BLOCK_SIZE];
	memset(erased, 0xff, sizeof(erased));
	xsmcSetBoolean(xsResult, pwrite(image_at(the, 0), erased, BLOCK_SIZE, (off_t)XSP_COUNT(1) * BLOCK_SIZE) == BLOCK_SIZE);
}
