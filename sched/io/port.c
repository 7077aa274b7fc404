#include "sched/io/port.h"

#include "sched/io/request.h"
#include "sched/wait.h"

// A port follows a process that has been stolen, once that has stayed away for a few waits. So busy
// connections spread over the workers, and then each is woken where it runs.
enum { MOST_STRAYS = 2 };

// Descriptors are scarcer than memory, so a port that is garbage should be found soon.
enum { PORT_WEIGHT = 1024 };

static const hd_port_class *class_of(const hd_port *port) {
  return (const hd_port_class *)port->pinned.external.class;
}

void hd_port_init(hd_port *port, const hd_port_class *class, int descriptor, const char *name) {
  *port = (hd_port){.descriptor = descriptor,
                    .is_polled = true,
                    .signs = HD_SIGN_READABLE | HD_SIGN_WRITABLE,
                    .name = name};
  hd_external_init(&port->pinned.external, &class->external);
  atomic_init(&port->pinned.pins, 1);
}

static void shut(hd_port *port) {
  if (port->is_closed) return;
  port->is_closed = true;
  if (port->poller) hd_poller_remove(port->poller, port->descriptor, &port->pinned);
  port->poller = NULL;
  class_of(port)->close(port);
}

void hd_port_destroy(hd_external *external) {
  hd_port *port = (hd_port *)external;
  hd_lock_acquire(&port->lock, false);
  shut(port);
  hd_lock_release(&port->lock);
  hd_pinned_release(&port->pinned);
}

size_t hd_port_weigh(const hd_external *external) {
  (void)external;
  return PORT_WEIGHT;
}

void hd_port_close(hd_worker *worker, hd_port *port) {
  shut(port);
  hd_port_retry(worker, port);
}

static uint32_t events_for(unsigned signs) {
  return (signs & HD_SIGN_READABLE ? EPOLLIN | EPOLLRDHUP : 0) |
         (signs & HD_SIGN_WRITABLE ? EPOLLOUT : 0);
}

static unsigned signs_of(uint32_t events) {
  return (events & EPOLLIN ? HD_SIGN_READABLE : 0) | (events & EPOLLOUT ? HD_SIGN_WRITABLE : 0) |
         (events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR) ? HD_SIGN_HUNG_UP : 0);
}

static int move_to(hd_poller *poller, hd_port *port, unsigned signs) {
  int error = hd_poller_add(poller, port->descriptor, events_for(signs), &port->pinned);
  if (error) return error;
  if (port->poller) hd_poller_remove(port->poller, port->descriptor, &port->pinned);
  port->poller = poller;
  port->strays = 0;
  return 0;
}

int hd_port_arm(hd_worker *worker, hd_port *port, hd_sign sign) {
  if (!port->is_polled || (port->armed & sign)) return 0;
  unsigned signs = port->armed | sign;
  int error = port->poller ? hd_poller_change(port->poller, port->descriptor, events_for(signs),
                                              &port->pinned)
                           : move_to(worker->poller, port, signs);
  if (!error) port->armed = (uint8_t)signs;
  return error;
}

void hd_port_look_again(hd_port *port) {
  if (port->poller)
    hd_poller_change(port->poller, port->descriptor, events_for(port->armed), &port->pinned);
}

bool hd_attempt_commit(hd_attempt *attempt) {
  if (attempt->posted && !hd_offer_claim(attempt->worker, attempt->posted)) attempt->is_lost = true;
  attempt->posted = NULL;
  return !attempt->is_lost;
}

hd_value hd_attempt_fail(hd_attempt *attempt, const char *cause, ...) {
  if (!hd_attempt_commit(attempt)) return HD_SUSPEND;
  hd_buffer text = {0};
  hd_buffer_format(&text, "cannot %s %s: ", attempt->operation->verb, attempt->port->name);
  va_list arguments;
  va_start(arguments, cause);
  hd_buffer_vformat(&text, cause, arguments);
  va_end(arguments);
  hd_value result = hd_outcome_error(&attempt->machine->heap, hd_buffer_text(&text));
  hd_buffer_free(&text);
  return result;
}

static hd_value make(hd_attempt *attempt) {
  if (attempt->port->is_closed) return hd_attempt_fail(attempt, "it has been closed");
  hd_value result = attempt->operation->try(attempt);
  if (result != HD_SUSPEND || attempt->is_lost) return result;
  int error = hd_port_arm(attempt->worker, attempt->port, attempt->operation->sign);
  return error ? hd_attempt_fail(attempt, "%s", strerror(error)) : HD_SUSPEND;
}

// What the first try reads ahead may be just what another process is waiting for.
static hd_value make_first(hd_attempt *attempt) {
  if (HD_UNLIKELY(attempt->worker->seam.is_simulated))
    hd_request_warn_if_simulated(attempt->worker);
  hd_value result = make(attempt);
  attempt->machine->fuel -= (int64_t)attempt->fuel;
  if (attempt->port->offers.first) hd_port_retry(attempt->worker, attempt->port);
  return result;
}

static hd_attempt attempt_for(hd_worker *worker, const hd_offer *offer) {
  return (hd_attempt){hd_offer_operation(offer), offer->port, worker, &offer->process->machine,
                      hd_fields(offer->message.value)[1]};
}

bool hd_port_try(hd_worker *worker, hd_offer *offer) {
  hd_attempt attempt = attempt_for(worker, offer);
  hd_value result = make_first(&attempt);
  if (result != HD_SUSPEND) offer->message.value = result;
  return result != HD_SUSPEND;
}

void hd_port_post(hd_worker *worker, hd_offer *offer) {
  hd_port *port = offer->port;
  hd_list_append(&port->offers, &offer->link);
  worker->port_offers++;
  if (!port->poller || port->poller == worker->poller)
    port->strays = 0;
  else if (++port->strays >= MOST_STRAYS)
    move_to(worker->poller, port, port->armed);
}

void hd_port_unpost(hd_worker *worker, hd_offer *offer) {
  if (!hd_link_is_listed(&offer->link)) return;
  hd_list_remove(&offer->port->offers, &offer->link);
  worker->port_offers--;
}

// A process cannot run, and so its heap cannot move, while one of its offers is in this list.
static void retry_offer(hd_worker *worker, hd_offer *offer) {
  if (!hd_offer_is_live(offer)) return;
  hd_attempt attempt = attempt_for(worker, offer);
  attempt.posted = offer;
  hd_value result = make(&attempt);
  if (result == HD_SUSPEND) return;
  hd_port_unpost(worker, offer);
  offer->message.value = result;
  hd_run_queue_add(worker, offer->process);
}

void hd_port_retry(hd_worker *worker, hd_port *port) {
  for (hd_link *link = port->offers.first, *next; link; link = next) {
    next = hd_list_after(&port->offers, link);
    retry_offer(worker, hd_offer_at(link));
  }
}

static void stir(hd_worker *worker, hd_port *port, uint32_t events) {
  hd_lock_acquire(&port->lock, false); // the host's thread may be destroying it
  if (!port->is_closed) {
    port->signs |= signs_of(events);
    if (class_of(port)->advance) class_of(port)->advance(port);
    hd_port_retry(worker, port);
  }
  hd_lock_release(&port->lock);
}

void hd_ports_deliver(hd_worker *worker) {
  hd_poller *poller = worker->poller;
  for (int i = 0; i < poller->event_count; i++)
    if (poller->events[i].data.ptr)
      stir(worker, poller->events[i].data.ptr, poller->events[i].events);
  hd_poller_finish_batch(poller);
}

HD_PRIMITIVE(port_operate) {
  hd_process *process = hd_process_of(machine);
  hd_port *port = hd_port_lock(machine, arguments[1]);
  hd_attempt attempt = {hd_pointer_of(arguments[0]), port, process->worker, machine, arguments[2]};
  hd_value result = make_first(&attempt);
  if (result != HD_SUSPEND || arguments[3] == HD_FALSE) {
    hd_lock_release(&port->lock);
    return result == HD_SUSPEND ? hd_nothing() : hd_process_proceed(process, result);
  }
  hd_offer *offer = hd_offer_init(&process->offer, process, HD_OFFER_OPERATE);
  offer->port = port;
  offer->message.value = hd_pair_new(&machine->heap, arguments[0], arguments[2]);
  hd_port_post(process->worker, offer);
  return hd_wait_on_offer(process, &port->lock);
}

HD_PRIMITIVE(port_close) {
  hd_port *port = hd_port_lock(machine, arguments[0]);
  hd_port_close(hd_process_of(machine)->worker, port);
  hd_lock_release(&port->lock);
  machine->fuel -= HD_SYSTEM_CALL_FUEL;
  return HD_UNIT;
}

HD_PRIMITIVE(port_is_closed) {
  hd_port *port = hd_port_lock(machine, arguments[0]);
  bool is_closed = port->is_closed;
  hd_lock_release(&port->lock);
  return hd_bool(is_closed);
}

HD_PRIMITIVE(port_name) {
  const char *name = hd_port_of(arguments[0])->name;
  return hd_string_new(&machine->heap, name, strlen(name));
}

const hd_primitive hd_port_primitives[] = {
    {"portOperate", "(_Operation(port, a, b), port, a, Bool) ~> [|Ok:b | Error:String | Nothing|]",
     4, HD_EFFECTFUL, port_operate,
     "Does an operation. Nothing if it would have to wait, and may not."},
    {"portClose", "(port) ~> ()", 1, HD_EFFECTFUL, port_close, "Closes a port at once."},
    {"portIsClosed", "(port) ~> Bool", 1, HD_EFFECTFUL, port_is_closed, "Whether it was closed."},
    {"portName", "(port) -> String", 1, HD_PURE, port_name, "Its path, address or program."},
    {0},
};
