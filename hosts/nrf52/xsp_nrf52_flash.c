/*
 * The nRF52840's flash, by address. Moddable's `flash` module misreports where the program ends. Its calls drop an
 * operation's result, and wait until fstorage looks idle, which it also does between two operations. So we wait for
 * our own operation's event, and then read the flash, which is mapped.
 */
#include <string.h>

#include "xsmc.h"
#include "xsHost.h"

#include "nrf_fstorage.h"
#include "nrf_fstorage_sd.h"

#include "xsp_binding.h"

#if defined(MODDEF_XS_PAKE_COMPACT) && defined(MODDEF_XS_PAKE_MODULES)
#error "xs-pake: the compact manifest cannot be combined with another of ours: include manifests/board.json in its place"
#endif
#if defined(MODDEF_XS_PAKE_BOARD) && MODDEF_XS_MODS
#error "xs-pake: the room for mods takes all free flash, and would overlap the key slots: build without mods"
#endif

#ifdef MODDEF_XS_PAKE_BOARD
/* Tells keys.ld that the key slots are in their usual place. */
__asm__(".global xsp_nrf52_usual_slots\n.set xsp_nrf52_usual_slots, 1");
#endif

#define PAGE_SIZE 4096
#define FLASH_SIZE 0x100000
/* An erase takes 85 ms, and fstorage tries an operation nine times. */
#define WAIT_MILLISECONDS 3000
/* Our own codes: an operation's event never came, or it told of a success that the flash does not show. */
#define NO_EVENT ((uint32_t)-1)
#define NO_EFFECT ((uint32_t)-2)

/* As flash.ts numbers them. */
enum { NOTHING, PROGRAM, MODS, FILE_SYSTEM };

static volatile uint32_t result;
/* Counts our operations, so that an event is never taken for a later one's. */
static volatile uintptr_t ticket;
/* fstorage takes whole, aligned words, and reads them until the operation has ended. Between writes they are all ones. */
static uint32_t staged[64];

static void on_result(nrf_fstorage_evt_t *event)
{
	if ((uintptr_t)event->p_param == ticket)
		result = event->result;
}

NRF_FSTORAGE_DEF(static nrf_fstorage_t storage) = {.evt_handler = on_result, .end_addr = FLASH_SIZE};

/* Writes so many bytes of `staged`, or with a size of 0 erases the page. Returns the status. */
static uint32_t operate(uint32_t address, uint32_t size)
{
	void *const ours = (void *)++ticket;
	result = NO_EVENT;
	uint32_t status = nrf_fstorage_init(&storage, &nrf_fstorage_sd, NULL);
	if (!status)
		status = size ? nrf_fstorage_write(&storage, address, staged, size, ours) : nrf_fstorage_erase(&storage, address, 1, ours);
	if (status)
		return status;
	for (int waited = 0; result == NO_EVENT && waited < WAIT_MILLISECONDS; waited++)
		modDelayMilliseconds(1);
	status = result;
	/* This empties the queue, which would else stand still for ever, or write what is staged by then. */
	if (status == NO_EVENT)
		nrf_fstorage_uninit(&storage, NULL);
	return status;
}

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
	uint32_t start, length = 0;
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

static uint32_t write_staged(uint32_t address, uint32_t size)
{
	const uint32_t status = operate(address, size);
	uint32_t missing = 0;
	for (uint32_t i = 0; i < size / 4; i++)
		missing |= words_at(address)[i] & ~staged[i];
	return status || !missing ? status : NO_EFFECT;
}

/* Takes an address and the bytes. Returns the status of the last try that failed, even if a later one did not. */
void xsp_xs_nrf52_flash_write(xsMachine *the)
{
	const uint32_t address = XSP_COUNT(0);
	const xsp_input bytes = XSP_IN(1);
	uint32_t failure = NRF_SUCCESS, status = NRF_SUCCESS;
	for (uint32_t done = 0, count; done < bytes.size && !status; done += count) {
		const uint32_t skipped = (address + done) % 4, start = address + done - skipped, room = sizeof(staged) - skipped;
		count = bytes.size - done < room ? (uint32_t)bytes.size - done : room;
		const uint32_t size = (skipped + count + 3) & ~3u;
		memset(staged, 0xff, sizeof(staged));
		memcpy((uint8_t *)staged + skipped, bytes.data + done, count);
		status = write_staged(start, size);
		/* A word bears two writes between erases. The log moves on if both fail. */
		if (status && is_blank(start, size)) {
			failure = status;
			status = write_staged(start, size);
		}
	}
	memset(staged, 0xff, sizeof(staged));
	xsp_return(the, (int)(status ? status : failure));
}

/* Takes the address of a page. Returns the status, which is 0 only if the page is blank now. */
void xsp_xs_nrf52_flash_erase(xsMachine *the)
{
	const uint32_t address = XSP_COUNT(0), status = operate(address, 0);
	xsmcSetInteger(xsResult, (xsIntegerValue)(status || is_blank(address, PAGE_SIZE) ? status : NO_EFFECT));
}
