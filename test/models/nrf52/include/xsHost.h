/* What the adapters use of Moddable's xs/platforms/nrf52/xsHost.h. The flash is an array, where the chip has it at 0. */
#include <stdlib.h>

#include "vendor.h"

extern uint8_t model_flash[1 << 20];
#define kFlashStart ((uintptr_t)model_flash)
#define kModulesStart (kFlashStart + vendor("modulesStart", ""))
#define kModulesEnd (kFlashStart + 0xef000)
enum { kPartitionMod = 1, kPartitionStorage };

#define c_malloc(size) (vendor("allocate", "") ? NULL : malloc(size))
#define modDelayMilliseconds(time) vendor("delay", "i", time)

uint8_t modGetPartition(uint8_t which, uint32_t *offset, uint32_t *size);
int modMessagePostToMachine(xsMachine *, uint8_t *, uint16_t, void (*)(void *, void *, uint8_t *, uint16_t), void *);
