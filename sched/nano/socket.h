// nanomsg's sockets, as ports (sched/io/port.h). nanomsg has one thread of its own, which moves the
// bytes of all of them. Workers only make calls that do not wait, under the port's lock.
//
// A handle holds its socket by a count and never by nanomsg's number, which is reused at once.
#pragma once

#include "sched/io/port.h"
#include "sched/nano/redial.h"

#include <nanomsg/nn.h>

typedef struct hd_nano_protocol hd_nano_protocol;

// The way back to whoever sent a request, laid out as nanomsg's control data.
typedef struct hd_nano_route {
  struct nn_cmsghdr header;
  size_t length;
  char bytes[48];
} hd_nano_route;

typedef struct hd_nano_message {
  void *body; // from nanomsg's allocator; NULL if there is no message
  size_t length;
  hd_nano_route route;
} hd_nano_message;

// A nanomsg socket has a descriptor for each way, and both signal by being readable. A port has
// only one, so that is an epoll set of those two, and of the clock of sched/nano/redial.h.
typedef enum hd_nano_way { HD_NANO_IN, HD_NANO_OUT, HD_NANO_CLOCK, HD_NANO_WAYS } hd_nano_way;

typedef struct hd_nano_socket {
  hd_port port;
  const hd_nano_protocol *protocol;
  int number;
  int signals[HD_NANO_WAYS]; // -1 for a way that it does not have
  bool is_watched[HD_NANO_WAYS];
  hd_nano_dials dials;
  size_t limit;             // of a message's bytes
  hd_nano_message received; // read ahead for a process that had just stopped waiting
  hd_nano_message unsent;   // committed just as the last peer went
  hd_nano_route asker;      // of the request that the next send answers; empty if there is none
  char name[];
} hd_nano_socket;

struct hd_nano_protocol {
  const char *name;
  int number;
  bool is_raw;
  enum { HD_NANO_PLAIN, HD_NANO_ASKS, HD_NANO_ANSWERS } part;
};

// Asks for news of a way. It comes once, and at once if the way is ready now.
void hd_nano_watch(hd_nano_socket *socket, hd_nano_way way);

// Gives 0 or an errno. Sent or not, the message keeps no memory unless that is EAGAIN.
int hd_nano_send(hd_nano_socket *socket, hd_nano_message *message);
void hd_nano_forget(hd_nano_message *message);
// Sends what is unsent if it can, and gives whether nothing is left.
bool hd_nano_flush(hd_nano_socket *socket);

static inline uint64_t hd_nano_peers(hd_nano_socket *socket) {
  hd_nano_redial_if_stuck(&socket->dials, socket->number);
  return nn_get_statistic(socket->number, NN_STAT_CURRENT_CONNECTIONS);
}

extern const hd_primitive hd_nano_socket_primitives[];
