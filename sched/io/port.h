// Ports: counted things outside the program, each with a descriptor, on which processes *operate*.
// A connection, a listener and a child program are ports; a read and an accept are operations.
//
// An operation is one C function that tries its system call and never blocks. It is tried first by
// the process that asks for it. If it cannot be done, it is posted as an offer, and a worker tries
// it again whenever the descriptor stirs. So an operation may be one branch of a choice, and
// follows one rule: *it does nothing that a program could notice until hd_attempt_commit has said
// yes*. Before that it may read ahead into the port, where the next operation finds what it read.
//
// In the library, `_operate(Raw.name(), port, argument)` waits for an operation, and `_operating`
// is the same as an event. Any worker may use a port, under its lock.
#pragma once

#include "runtime/data.h"
#include "runtime/primitive.h"
#include "sched/io/poller.h"
#include "sched/pool.h"

typedef struct hd_port hd_port;

// What a descriptor may be ready for. Once it has hung up or failed, it is always worth reading.
typedef enum hd_sign { HD_SIGN_READABLE = 1, HD_SIGN_WRITABLE = 2, HD_SIGN_HUNG_UP = 4 } hd_sign;

typedef struct hd_port_class {
  hd_external_class external; // HD_PORT_EXTERNAL(name)
  // Once, under the lock: gives up the descriptor and all that the port holds, except its name.
  void (*close)(hd_port *port);
  // Under the lock, when the descriptor stirs: work that no process waits for. May be NULL.
  void (*advance)(hd_port *port);
} hd_port_class;

// The first member of a block from malloc, which is freed some time after it is closed.
struct hd_port {
  hd_pinned pinned;
  int descriptor;
  hd_lock lock;
  bool is_closed;
  bool is_polled;       // false if something else calls hd_port_retry, as for a file
  uint8_t signs, armed; // hd_signs: those that may hold, and those that the poller would report
  uint8_t strays;       // waits in a row on another worker than the poller's
  hd_poller *poller;    // NULL until it is first armed
  hd_list offers;
  const char *name; // for messages; it must last as long as the block
};

void hd_port_destroy(hd_external *external);
size_t hd_port_weigh(const hd_external *external);
#define HD_PORT_EXTERNAL(name)                                                                     \
  { name, hd_port_destroy, hd_port_weigh }

// With one count, the caller's.
void hd_port_init(hd_port *port, const hd_port_class *class, int descriptor, const char *name);

static inline hd_port *hd_port_of(hd_value handle) { return (hd_port *)hd_handle_external(handle); }
static inline hd_value hd_port_handle(hd_port *port, hd_heap *heap) { // takes the caller's count
  return hd_heap_handle(heap, HD_KIND_HANDLE, &port->pinned.external);
}

// For a primitive: locks the port of a handle, for hd_lock_release to unlock.
static inline hd_port *hd_port_lock(hd_machine *machine, hd_value handle) {
  hd_port *port = hd_port_of(handle);
  hd_lock_acquire(&port->lock, hd_process_of(machine)->worker->is_alone);
  return port;
}

// Everything from here to hd_port_close needs the lock. `worker` is the caller's.

// Whether a system call is worth trying. One that finds that it would block says so with the
// second.
static inline bool hd_port_may_be(const hd_port *port, hd_sign sign) {
  return !(port->armed & sign) || (port->signs & (sign | HD_SIGN_HUNG_UP));
}
static inline void hd_port_is_not(hd_port *port, hd_sign sign) { port->signs &= (uint8_t)~sign; }

// Asks for news of a sign, as every operation that must wait does. Gives 0 or an errno.
int hd_port_arm(hd_worker *worker, hd_port *port, hd_sign sign);
// For an operation that stops although it could go on, so that others get a turn.
void hd_port_look_again(hd_port *port);
// Tries the posted operations again, after a change that the descriptor does not show.
void hd_port_retry(hd_worker *worker, hd_port *port);
// Operations that are posted, and later ones, then fail. Closing again does nothing.
void hd_port_close(hd_worker *worker, hd_port *port);

// One try at an operation.
typedef struct hd_attempt {
  const struct hd_operation *operation;
  hd_port *port;
  hd_worker *worker;   // that makes the try
  hd_machine *machine; // that asked. Its heap may be used only after the commit
  hd_value argument;
  hd_offer *posted; // NULL at the first try, and once it has committed
  bool is_lost;     // the commit was refused
  size_t fuel;      // to charge for the work
} hd_attempt;

enum { HD_SYSTEM_CALL_FUEL = 256 };

typedef struct hd_operation {
  // Gives hd_attempt_give, hd_attempt_fail, or HD_SUSPEND if it must wait or the commit was
  // refused.
  hd_value (*try)(hd_attempt *attempt);
  hd_sign sign;     // what it waits for
  const char *verb; // as in "cannot VERB NAME"
} hd_operation;

// False if the process has stopped waiting. It may be called again.
bool hd_attempt_commit(hd_attempt *attempt);
// After the commit: Ok(value).
static inline hd_value hd_attempt_give(hd_attempt *attempt, hd_value value) {
  return hd_variant_new(&attempt->machine->heap, HD_SYMBOL_OK, &value, 1);
}
// Commits, and gives Error("cannot VERB NAME: CAUSE").
HD_PRINTF(2, 3) hd_value hd_attempt_fail(hd_attempt *attempt, const char *cause, ...);

// Defines the primitive NAME_operation, of no arguments, by which the library names the function
// NAME. Its type is "() -> _Operation(PORT, ARGUMENT, RESULT)".
#define HD_OPERATION(name, sign, verb)                                                             \
  HD_PRIMITIVE(name##_operation) {                                                                 \
    static const hd_operation operation = {name, sign, verb};                                      \
    return hd_pointer(&operation);                                                                 \
  }

// For sched/offer.c. The offer's message is the pair (operation, argument), in its process's heap,
// until it becomes the result.
bool hd_port_try(hd_worker *worker, hd_offer *offer);
void hd_port_post(hd_worker *worker, hd_offer *offer);
void hd_port_unpost(hd_worker *worker, hd_offer *offer);
static inline const hd_operation *hd_offer_operation(const hd_offer *offer) {
  return hd_pointer_of(hd_fields(offer->message.value)[0]);
}

// Acts on the events that the worker's poller holds.
void hd_ports_deliver(hd_worker *worker);

extern const hd_primitive hd_port_primitives[];
