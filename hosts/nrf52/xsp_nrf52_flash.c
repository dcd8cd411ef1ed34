/*
 * The nRF52840's flash, by address. Moddable's `flash` module misreports where the program ends, and its calls
 * ignore a write or an erase that the SoftDevice gave up on. The flash is mapped, so each is checked by reading.
 */
#include <string.h>

#include "xsmc.h"
#include "xsHost.h"

#include "xsp_binding.h"

#if defined(MODDEF_XS_PAKE_COMPACT) && defined(MODDEF_XS_PAKE_MODULES)
#error "xs-pake: the compact manifest cannot be combined with another of ours: include manifests/board.json in its place"
#endif
#if defined(MODDEF_XS_PAKE_BOARD) && MODDEF_XS_MODS
#error "xs-pake: the room for mods takes all free flash, and would overlap the key slots: build without mods"
#endif

#define PAGE_SIZE 4096
#define ERASE_TRIES 3

/* As flash.ts numbers them. */
enum { NOTHING, PROGRAM, MODS, FILE_SYSTEM };

static const uint32_t *words_at(uint32_t address)
{
	return (const uint32_t *)(kFlashStart + address);
}

static int is_blank(uint32_t address, size_t size)
{
	uint32_t all = UINT32_MAX;
	for (const uint32_t *word = words_at(address); word < words_at(address) + size / 4; word++)
		all &= *word;
	return all == UINT32_MAX;
}

static int owner_of(uint32_t address, uint32_t size)
{
	/* Both partitions lie between the end of the program and kModulesEnd, above which all is taken. */
	uint32_t start, length;
	if (address < kModulesStart - kFlashStart)
		return PROGRAM;
	modGetPartition(kPartitionStorage, &start, &length);
	const uint32_t end = (uint32_t)(kModulesEnd - kFlashStart) - length;
	if (modGetPartition(kPartitionMod, &start, &length))
		return MODS;
	return address > end || size > end - address ? FILE_SYSTEM : NOTHING;
}

/* Takes an address and a size. Returns what else lies there. */
void xsp_xs_nrf52_flash_owner(xsMachine *the)
{
	xsmcSetInteger(xsResult, owner_of(XSP_COUNT(0), XSP_COUNT(1)));
}

/* Takes an address and the buffer to fill. */
void xsp_xs_nrf52_flash_read(xsMachine *the)
{
	const xsp_output into = XSP_OUT(1);
	memcpy(into.data, (const void *)(kFlashStart + XSP_COUNT(0)), into.size);
}

/* Takes an address and whole words. A word bears two writes between erases; the log moves on if both fail. */
void xsp_xs_nrf52_flash_write(xsMachine *the)
{
	const uint32_t address = XSP_COUNT(0);
	const xsp_input bytes = XSP_IN(1);
	modSPIWrite(address, (uint32_t)bytes.size, bytes.data);
	if (is_blank(address & ~3u, bytes.size))
		modSPIWrite(address, (uint32_t)bytes.size, bytes.data);
	/* It wipes the stack, through which modSPIWrite copies bytes that are not aligned. */
	xsp_return(the, 0);
}

/* Takes the address of a page. Returns whether it is blank now. */
void xsp_xs_nrf52_flash_erase(xsMachine *the)
{
	const uint32_t address = XSP_COUNT(0);
	int blank = 0;
	for (int tries = 0; tries < ERASE_TRIES && !blank; tries++)
		blank = modSPIErase(address, PAGE_SIZE) && is_blank(address, PAGE_SIZE);
	xsmcSetBoolean(xsResult, blank);
}
