#include "sched/nano/socket.h"

#include "sched/io/request.h"
#include "sched/nano/endpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <nanomsg/bus.h>
#include <nanomsg/pair.h>
#include <nanomsg/pipeline.h>
#include <nanomsg/pubsub.h>
#include <nanomsg/reqrep.h>
#include <nanomsg/survey.h>
#include <nanomsg/tcp.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum {
  DEFAULT_LIMIT = 1 << 20, // nanomsg's own, and so most peers'
  DESCRIPTORS_TO_OPEN = 5, // two for nanomsg's thread, two for the socket, one for an endpoint
  CLOCK_NANOSECONDS = 200 * HD_MILLISECOND,
};

// A cooked REP or RESPONDENT forgets its request at any try to receive, even one that finds nothing
// or loses a choice. So those two are raw here, and `asker` remembers for them.
static const hd_nano_protocol protocols[] = {
    {"Pair", NN_PAIR},
    {"Push", NN_PUSH},
    {"Pull", NN_PULL},
    {"Req", NN_REQ, false, HD_NANO_ASKS},
    {"Rep", NN_REP, true, HD_NANO_ANSWERS},
    {"Pub", NN_PUB},
    {"Sub", NN_SUB},
    {"Surveyor", NN_SURVEYOR, false, HD_NANO_ASKS},
    {"Respondent", NN_RESPONDENT, true, HD_NANO_ANSWERS},
    {"Bus", NN_BUS},
    {"RawReq", NN_REQ, true},
};

static void watch(hd_nano_socket *socket, hd_nano_way way) {
  if (socket->is_watched[way] || socket->signals[way] < 0) return;
  socket->is_watched[way] = true;
  epoll_ctl(socket->port.descriptor, EPOLL_CTL_MOD, socket->signals[way],
            &(struct epoll_event){EPOLLIN | EPOLLONESHOT, {.u32 = way}});
}

void hd_nano_watch(hd_nano_socket *socket, hd_nano_way way) {
  hd_nano_redial_if_stuck(&socket->dials, socket->number);
  watch(socket, way);
  watch(socket, HD_NANO_CLOCK);
}

void hd_nano_forget(hd_nano_message *message) {
  if (message->body) nn_freemsg(message->body);
  message->body = NULL;
}

int hd_nano_send(hd_nano_socket *socket, hd_nano_message *message) {
  struct nn_msghdr parts = {&(struct nn_iovec){&message->body, NN_MSG}, 1};
  if (message->route.length) {
    message->route.header = (struct nn_cmsghdr){sizeof message->route, PROTO_SP, SP_HDR};
    parts.msg_control = &message->route;
    parts.msg_controllen = sizeof message->route;
  }
  int error = nn_sendmsg(socket->number, &parts, NN_DONTWAIT) < 0 ? nn_errno() : 0;
  if (!error) message->body = NULL;
  if (error != EAGAIN) hd_nano_forget(message);
  return error;
}

bool hd_nano_flush(hd_nano_socket *socket) {
  if (socket->unsent.body && hd_nano_send(socket, &socket->unsent) == EAGAIN)
    hd_nano_watch(socket, HD_NANO_OUT);
  return !socket->unsent.body;
}

static void wind_clock(const hd_nano_socket *socket) {
  struct itimerspec setting = {.it_value.tv_nsec = CLOCK_NANOSECONDS};
  timerfd_settime(socket->signals[HD_NANO_CLOCK], 0, &setting, NULL);
}

static void take_news(hd_port *port) {
  hd_nano_socket *socket = (hd_nano_socket *)port;
  struct epoll_event events[HD_NANO_WAYS];
  int count = epoll_wait(port->descriptor, events, HD_NANO_WAYS, 0);
  for (int i = 0; i < count; i++) {
    hd_nano_way way = events[i].data.u32;
    socket->is_watched[way] = false;
    if (way == HD_NANO_CLOCK) wind_clock(socket);
  }
  hd_nano_flush(socket);
}

// Opening and closing

static void close_socket(hd_port *port) {
  hd_nano_socket *socket = (hd_nano_socket *)port;
  close(port->descriptor); // first, since nn_close closes what it watches
  if (socket->signals[HD_NANO_CLOCK] >= 0) close(socket->signals[HD_NANO_CLOCK]);
  hd_buffer_free(&socket->dials.endpoints);
  hd_nano_forget(&socket->received);
  hd_nano_forget(&socket->unsent);
  nn_close(socket->number);
  hd_nano_unbind_all(socket);
}

static const hd_port_class socket_class = {HD_PORT_EXTERNAL("Socket"), close_socket, take_news};

// nanomsg aborts if it cannot start its thread for lack of descriptors. Gives 0 or an errno.
static int check_descriptors(int any) {
  int spares[DESCRIPTORS_TO_OPEN];
  size_t count = 0;
  while (count < HD_COUNT(spares) && (spares[count] = fcntl(any, F_DUPFD_CLOEXEC, 0)) >= 0) count++;
  int error = count < HD_COUNT(spares) ? errno : 0;
  while (count) close(spares[--count]);
  return error;
}

// These three give 0 or an errno.
static int add_signal(hd_nano_socket *socket, hd_nano_way way, int descriptor) {
  socket->signals[way] = descriptor;
  struct epoll_event unwatched = {0};
  return epoll_ctl(socket->port.descriptor, EPOLL_CTL_ADD, descriptor, &unwatched) ? errno : 0;
}

static int add_own_signal(hd_nano_socket *socket, hd_nano_way way, int option) {
  int descriptor;
  if (nn_getsockopt(socket->number, NN_SOL_SOCKET, option, &descriptor, &(size_t){sizeof(int)}))
    return 0;
  return add_signal(socket, way, descriptor);
}

// A socket that only sends reads nothing ahead.
static int add_clock(hd_nano_socket *socket) {
  if (socket->signals[HD_NANO_CLOCK] >= 0 || socket->signals[HD_NANO_IN] < 0) return 0;
  int descriptor = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
  int error = descriptor < 0 ? errno : add_signal(socket, HD_NANO_CLOCK, descriptor);
  if (!error) wind_clock(socket);
  return error;
}

static const hd_nano_protocol *protocol_named(const char *name) {
  for (size_t i = 0; i < HD_COUNT(protocols); i++)
    if (strcmp(protocols[i].name, name) == 0) return &protocols[i];
  HD_UNREACHABLE("the library names only protocols that exist");
}

static hd_value wrap(hd_heap *heap, const hd_nano_protocol *protocol, int number, int set,
                     hd_bytes name) {
  hd_nano_socket *socket = hd_memory_zeroed(1, sizeof *socket + name.length + 1);
  hd_port_init(&socket->port, &socket_class, set, memcpy(socket->name, name.bytes, name.length));
  socket->protocol = protocol;
  socket->number = number;
  socket->limit = DEFAULT_LIMIT;
  for (int way = 0; way < HD_NANO_WAYS; way++) socket->signals[way] = -1;
  nn_setsockopt(number, NN_TCP, NN_TCP_NODELAY, &(int){true}, sizeof(int));
  int error = add_own_signal(socket, HD_NANO_IN, NN_RCVFD);
  if (!error) error = add_own_signal(socket, HD_NANO_OUT, NN_SNDFD);
  if (!error) return hd_outcome_ok(heap, hd_port_handle(&socket->port, heap));
  hd_external_release(&socket->port.pinned.external);
  return hd_outcome_error(heap, strerror(error));
}

HD_PRIMITIVE(nano_open) {
  hd_request_warn_if_simulated(hd_process_of(machine)->worker);
  machine->fuel -= HD_SLICE_FUEL / 4;
  const hd_nano_protocol *protocol = protocol_named(hd_string_of(arguments[0]).bytes);
  int set = epoll_create1(EPOLL_CLOEXEC);
  if (set < 0) return hd_outcome_error(&machine->heap, strerror(errno));
  int lack = check_descriptors(set);
  int number = lack ? -1 : nn_socket(protocol->is_raw ? AF_SP_RAW : AF_SP, protocol->number);
  if (number >= 0) return wrap(&machine->heap, protocol, number, set, hd_string_of(arguments[1]));
  const char *cause = lack                   ? strerror(lack)
                      : nn_errno() == EMFILE ? "nanomsg allows a program only 512 open sockets"
                                             : nn_strerror(nn_errno());
  close(set);
  return hd_outcome_error(&machine->heap, cause);
}

// Options and endpoints

static const struct {
  const char *name;
  int level, option;
  const char *refusal; // for another protocol's socket
} options[] = {
    {"Subscribe", NN_SUB, NN_SUB_SUBSCRIBE, "only a Sub socket has subscriptions"},
    {"Unsubscribe", NN_SUB, NN_SUB_UNSUBSCRIBE, "only a Sub socket has subscriptions"},
    {"Deadline", NN_SURVEYOR, NN_SURVEYOR_DEADLINE, "only a Surveyor socket has a deadline"},
    {"Resend", NN_REQ, NN_REQ_RESEND_IVL, "only a Req socket resends"},
    {"Reconnect", NN_SOL_SOCKET, NN_RECONNECT_IVL},
    {"SendBuffer", NN_SOL_SOCKET, NN_SNDBUF},
    {"Limit", NN_SOL_SOCKET, NN_RCVMAXSIZE},
};

// Gives NULL, or the cause of a refusal.
static const char *set_option(hd_nano_socket *socket, const char *name, hd_value value) {
  size_t i = 0;
  while (strcmp(options[i].name, name) != 0)
    HD_ASSERT(++i < HD_COUNT(options), "the library names only options that exist");
  if (options[i].refusal && options[i].level != socket->protocol->number) return options[i].refusal;
  if (hd_is_int(value) && (hd_int_of(value) < 1 || hd_int_of(value) > INT_MAX / 2))
    return "it must be from 1 to 1073741823";
  int number = (int)hd_int_of(value);
  hd_bytes bytes =
      hd_is_int(value) ? (hd_bytes){(const char *)&number, sizeof number} : hd_string_of(value);
  if (nn_setsockopt(socket->number, options[i].level, options[i].option, bytes.bytes, bytes.length))
    return nn_strerror(nn_errno());
  if (strcmp(name, "Limit") == 0) socket->limit = (size_t)number;
  return NULL;
}

static hd_value conclude(hd_attempt *attempt, const char *refusal) {
  attempt->fuel += HD_SYSTEM_CALL_FUEL;
  return refusal ? hd_outcome_error(&attempt->machine->heap, refusal)
                 : hd_attempt_give(attempt, HD_UNIT);
}

// These never wait, and so are committed from the start.
static hd_value configure(hd_attempt *attempt) {
  const hd_value *setting = hd_fields(attempt->argument);
  return conclude(attempt, set_option((hd_nano_socket *)attempt->port,
                                      hd_string_of(setting[0]).bytes, setting[1]));
}

static hd_value bind_to(hd_attempt *attempt) {
  hd_nano_socket *socket = (hd_nano_socket *)attempt->port;
  return conclude(attempt, hd_nano_bind(socket, socket->number, attempt->worker->scheduler,
                                        hd_string_of(attempt->argument).bytes));
}

static hd_value connect_to(hd_attempt *attempt) {
  hd_nano_socket *socket = (hd_nano_socket *)attempt->port;
  const char *url = hd_string_of(attempt->argument).bytes;
  const char *refusal = hd_nano_dial(&socket->dials, socket->number, url);
  int error = !refusal && socket->dials.endpoints.length ? add_clock(socket) : 0;
  return conclude(attempt, error ? strerror(error) : refusal);
}

static hd_value count_peers(hd_attempt *attempt) {
  return hd_attempt_give(attempt, hd_int((int64_t)hd_nano_peers((hd_nano_socket *)attempt->port)));
}

HD_OPERATION(configure, HD_SIGN_READABLE, "configure")
HD_OPERATION(bind_to, HD_SIGN_READABLE, "bind")
HD_OPERATION(connect_to, HD_SIGN_READABLE, "connect")
HD_OPERATION(count_peers, HD_SIGN_READABLE, "count the peers of")

const hd_primitive hd_nano_socket_primitives[] = {
    {"nanoOpen", "(String, String) ~> [|Ok:Socket | Error:String|]", 2, HD_EFFECTFUL, nano_open,
     "A socket of a protocol, under a name, with no endpoint; or the cause."},
    {"nanoConfigure", "() -> _Operation(Socket, (String, a), ())", 0, HD_PURE, configure_operation,
     "Sets an option to an Int or a String. An error is only the cause."},
    {"nanoBind", "() -> _Operation(Socket, String, ())", 0, HD_PURE, bind_to_operation,
     "Listens at a URL whose host is numeric. An error is only the cause."},
    {"nanoConnect", "() -> _Operation(Socket, String, ())", 0, HD_PURE, connect_to_operation,
     "Keeps dialling a URL whose host is numeric. An error is only the cause."},
    {"nanoPeers", "() -> _Operation(Socket, (), Int)", 0, HD_PURE, count_peers_operation,
     "How many connections it has."},
    {0},
};
