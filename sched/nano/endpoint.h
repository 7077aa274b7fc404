// Where nanomsg's sockets listen and dial. nanomsg aborts on some addresses and deletes the files
// at others, so each is checked here first. Any thread may call these.
//
// A URL is inproc://NAME, ipc://PATH or tcp://HOST:PORT, with a numeric host.
#pragma once

#include "runtime/primitive.h"

// Both give NULL, or the cause of a refusal. `number` is nanomsg's for the socket.
const char *hd_nano_connect(int number, const char *url, int *endpoint);
const char *hd_nano_bind(const void *socket, int number, const void *program, const char *url);

// Once the socket is closed: removes its ipc files.
void hd_nano_unbind_all(const void *socket);

extern const hd_primitive hd_nano_endpoint_primitives[];
