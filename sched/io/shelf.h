// A shelf: the listening sockets of a host that runs one program after another. A program that
// listens on an address that is on the shelf shares that socket, with its queue of connections, so
// none is refused while the two programs change places.
//
// Any thread may call these. A shelf must outlive every scheduler and image that has used it.
#pragma once

#include "runtime/buffer.h"
#include "sched/list.h"

#include <stdint.h>
#include <sys/types.h>

typedef struct hd_shelf hd_shelf;

hd_shelf *hd_shelf_new(void);
void hd_shelf_free(hd_shelf *shelf);

// A socket stays open when the last program lets go of it, and connections queue there for the
// next, until one of these three closes it.
void hd_shelf_clear_before(hd_shelf *shelf, int64_t time);     // those let go before that time
void hd_shelf_clear_after(hd_shelf *shelf, const void *owner); // those that this owner let go
void hd_shelf_close(hd_shelf *shelf);                          // all, and from now on at once

// Appends the addresses on which an owner listens, with their real ports, and commas between them.
void hd_shelf_describe(hd_shelf *shelf, const void *owner, hd_buffer *out);

// The rest is for sched/io/net.c. `shelf` may be NULL, for a program with no host.

// One descriptor of a listening socket.
typedef struct hd_claim {
  hd_link link;
  hd_shelf *shelf;
  const void *owner; // the program's host
  int64_t let_go;    // when its owner left it to the shelf; 0 until then
  int descriptor;
  ino_t socket;   // the same for every claim on one socket
  ino_t file;     // of a Unix socket; otherwise 0
  char address[]; // as it was asked for
} hd_claim;

// Takes over a descriptor that has just begun to listen.
hd_claim *hd_claim_new(hd_shelf *shelf, const void *owner, const char *address, int descriptor);
// NULL if no socket for the address is there that the owner has not got, or no descriptor is free.
hd_claim *hd_claim_share(hd_shelf *shelf, const void *owner, const char *address);
// The last claim on a Unix socket removes its file.
void hd_claim_release(hd_claim *claim);
