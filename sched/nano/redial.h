// Keeps a socket that dials from being cut off for good. For the holder of the port's lock.
//
// When a connection breaks, nanomsg 1.1.5 keeps the bytes that it had read ahead, and takes them
// for the start of the next connection. That fails its greeting and leaves bytes of its own, often
// for ever. Only a new endpoint is rid of them. nanomsg gives no sign of any of this, so a process
// that waits on such a socket is also woken by a clock.
#pragma once

#include "runtime/buffer.h"

#include <stdint.h>

typedef struct hd_nano_dials {
  hd_buffer endpoints;
  uint64_t breaks; // of connections, when the socket was last known to be sound
} hd_nano_dials;

// Gives NULL, or the cause of a refusal. `number` is nanomsg's for the socket.
const char *hd_nano_dial(hd_nano_dials *dials, int number, const char *url);

// Makes every endpoint anew, if the socket has no connection and a greeting has failed.
void hd_nano_redial_if_stuck(hd_nano_dials *dials, int number);
