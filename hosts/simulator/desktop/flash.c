/* A file that behaves as NOR flash, with the rules of the strictest target: aligned 16-byte writes that only clear bits. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "desktop.h"
#include "xs_pake.h"

#define WRITE_UNIT 16

static int file = -1;
static uint32_t flash_size;

void flash_open(const char *path)
{
	struct stat status;
	file = open(path, O_RDWR | O_CLOEXEC);
	if (file < 0 || fstat(file, &status))
		board_fail("cannot open the flash image", strerror(errno));
	flash_size = (uint32_t)status.st_size;
}

uint32_t board_flash_blocks(void)
{
	return flash_size / BOARD_BLOCK_SIZE;
}

static int outside(uint32_t offset, size_t size)
{
	return offset > flash_size || size > flash_size - offset;
}

const char *board_flash_read(uint32_t offset, void *data, size_t size)
{
	if (outside(offset, size))
		return "flash read outside the partition";
	return pread(file, data, size, offset) == (ssize_t)size ? NULL : "cannot read the flash image";
}

static const char *store(uint32_t offset, const void *data, size_t size)
{
	return pwrite(file, data, size, offset) == (ssize_t)size ? NULL : "cannot write the flash image";
}

const char *board_flash_write(uint32_t offset, const void *data, size_t size)
{
	if (outside(offset, size))
		return "flash write outside the partition";
	if (offset % WRITE_UNIT || size % WRITE_UNIT)
		return "flash write not aligned to 16 bytes";
	const char *refusal = NULL;
	uint8_t cells[WRITE_UNIT];
	for (uint32_t at = 0; at < size && !refusal; at += WRITE_UNIT) {
		refusal = board_flash_read(offset + at, cells, WRITE_UNIT);
		for (int i = 0; i < WRITE_UNIT; i++)
			cells[i] &= ((const uint8_t *)data)[at + i];
		refusal = refusal ? refusal : store(offset + at, cells, WRITE_UNIT);
	}
	xsp_wipe(cells, sizeof(cells));
	return refusal;
}

const char *board_flash_erase(uint32_t block)
{
	uint8_t erased[BOARD_BLOCK_SIZE];
	memset(erased, 0xff, sizeof(erased));
	return block < board_flash_blocks() ? store(block * BOARD_BLOCK_SIZE, erased, sizeof(erased)) : "flash erase outside the partition";
}
