#ifndef DESKTOP_H
#define DESKTOP_H

#include "board.h"

/* Tells the supervisor the port that UDP is bound to. tools/simulator/desktop.ts has the same number. */
#define CALL_BOUND 0x40

void flash_open(const char *path);
/* Returns the socket. */
int udp_open(const char *address, const char *port);
int udp_receive(board_frame *datagram);
void modules_open(const char *folder);
/* Writes a module's bytecode for firmware: two 32-bit sizes, the symbols, the code. */
void modules_compile(const char *name, const char *output);

#endif
