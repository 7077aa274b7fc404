// echo_client CONNECTIONS SERVER...: starts an echo server, which prints its port on loopback, and
// times round trips over all the connections at once.
#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { ROUNDS = 40, MESSAGE_BYTES = 64, BATCH = 256, PATIENCE = 30000 };

typedef struct {
  int descriptor, rounds_left;
  size_t received;
  char message[MESSAGE_BYTES];
} connection;

static double seconds_on(clockid_t clock) {
  struct timespec time;
  if (clock_gettime(clock, &time)) err(1, "cannot read a clock");
  return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static pid_t start_server(char **command, uint16_t *port) {
  int ends[2];
  if (pipe(ends)) err(1, "cannot make a pipe");
  pid_t server = fork();
  if (server < 0) err(1, "cannot fork");
  if (!server) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(ends[1], STDOUT_FILENO);
    execvp(command[0], command);
    err(1, "cannot run %s", command[0]);
  }
  close(ends[1]);
  char line[16] = "";
  if (read(ends[0], line, sizeof line - 1) <= 0) errx(1, "the server gave no port");
  *port = (uint16_t)strtol(line, NULL, 10);
  return server;
}

// A reset at the end leaves no port waiting, so that one run does not slow the next.
static void open_connection(connection *self, uint16_t port, int poller) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  int descriptor = self->descriptor = socket(AF_INET, SOCK_STREAM, 0);
  if (descriptor < 0 || connect(descriptor, (struct sockaddr *)&address, sizeof address) ||
      setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) ||
      setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0},
                 sizeof(struct linger)) ||
      epoll_ctl(poller, EPOLL_CTL_ADD, descriptor,
                &(struct epoll_event){EPOLLIN | EPOLLET, {self}}))
    err(1, "cannot connect");
}

static void send_next(connection *self) {
  memcpy(self->message, (int[]){self->descriptor, self->rounds_left}, sizeof(int[2]));
  self->received = 0;
  if (send(self->descriptor, self->message, MESSAGE_BYTES, 0) != MESSAGE_BYTES)
    err(1, "cannot send");
}

// Gives whether the echo is now whole.
static int receive(connection *self) {
  char bytes[2 * MESSAGE_BYTES];
  ssize_t count = recv(self->descriptor, bytes, sizeof bytes, 0);
  if (count <= 0) errx(1, "a connection was lost");
  if (self->received + count > MESSAGE_BYTES ||
      memcmp(bytes, self->message + self->received, count) != 0)
    errx(1, "an echo differs");
  self->received += count;
  return self->received == MESSAGE_BYTES;
}

// Gives the number of echoes.
static long exchange(connection *all, long count, int rounds, int poller) {
  for (long i = 0; i < count; i++) {
    all[i].rounds_left = rounds;
    send_next(&all[i]);
  }
  long echoes = 0;
  while (echoes < count * rounds) {
    struct epoll_event events[BATCH];
    int ready = epoll_wait(poller, events, BATCH, PATIENCE);
    if (ready <= 0) errx(1, "the server has stopped answering");
    for (int i = 0; i < ready; i++) {
      connection *self = events[i].data.ptr;
      if (!receive(self)) continue;
      echoes++;
      if (--self->rounds_left) send_next(self);
    }
  }
  return echoes;
}

int main(int argc, char **argv) {
  long count = argc > 2 ? strtol(argv[1], NULL, 10) : 0;
  if (count <= 0) errx(2, "usage: echo_client CONNECTIONS SERVER...");
  struct rlimit files;
  getrlimit(RLIMIT_NOFILE, &files);
  setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});

  uint16_t port;
  pid_t server = start_server(argv + 2, &port);
  clockid_t server_clock;
  int poller = epoll_create1(0);
  connection *all = calloc(count, sizeof *all);
  if (poller < 0 || !all || clock_getcpuclockid(server, &server_clock)) errx(1, "cannot start");
  for (long i = 0; i < count; i++) open_connection(&all[i], port, poller);
  exchange(all, count, 1, poller); // after which every connection has been accepted

  double start = seconds_on(CLOCK_MONOTONIC), processor = seconds_on(server_clock);
  long echoes = exchange(all, count, ROUNDS, poller);
  printf("figure rate %.0f\n", (double)echoes / (seconds_on(CLOCK_MONOTONIC) - start));
  printf("figure processor %.2f\n", (seconds_on(server_clock) - processor) * 1e6 / (double)echoes);

  struct rusage usage;
  kill(server, SIGKILL);
  wait4(server, NULL, 0, &usage);
  printf("figure peak %.1f\n%ld echoes\n", (double)usage.ru_maxrss * 1024 / 1e6, echoes);
  free(all);
  return 0;
}
