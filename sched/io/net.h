// Stream sockets: listening, accepting, connecting, and looking up names. An address here is
// "unix:PATH" or a numeric "HOST:PORT", with an IPv6 host in brackets; lang/std/Net.hd checks what
// a program wrote, and resolves it. A connection is a conduit.
#pragma once

#include "sched/io/host.h"

// Listens on an address, or shares the socket on the host's shelf. Gives 0 or an errno. `host` may
// be NULL.
int hd_net_claim(const hd_host *host, const char *text, hd_claim **claim);

extern const hd_primitive hd_net_primitives[];
