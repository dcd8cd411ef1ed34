/* Fails the link of a program that reaches the key slots, as writing that program to the chip would erase them.
 * Moddable counts one page after __start_unused_space as the program's, for the initial values of its variables.
 * An app without our board may keep its slots elsewhere, so it is checked only if it has Moddable's large client. */
ASSERT(!(DEFINED(xsp_nrf52_usual_slots) || DEFINED(xs_ble_client_initialize)) || __start_unused_space + 4096 <= 0xDB000,
       "xs-pake: the program would overlap the key slots at 0xDB000: shrink it")

/* The main stack is whatever RAM the variables leave, and Moddable checks only for 512 bytes. The SoftDevice needs
 * 1,536 of it (the release notes of S140 7.2.0), and we allow 1,024 for the interrupts of the app and of FreeRTOS. */
ASSERT(__StackTop - __HeapLimit >= 1536 + 1024,
       "xs-pake: too little RAM is left for the SoftDevice's stack: lower NRF52_HEAP_SIZE in your manifest's build, and clean the build")
