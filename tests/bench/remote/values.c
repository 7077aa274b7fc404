// The twin of values.hd on bare nanomsg, with one message for each value.
// flags: -lnanomsg
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <nanomsg/nn.h>
#include <nanomsg/pipeline.h>
#include <nanomsg/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

typedef struct {
  long id;
  double price;
  char name[12];
} record;

static long micros(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static int checked(int result) {
  if (result >= 0) return result;
  fprintf(stderr, "nanomsg: %s\n", nn_strerror(nn_errno()));
  exit(1);
}

static long receive(int socket) {
  record item;
  checked(nn_recv(socket, &item, sizeof item, 0));
  return item.id;
}

static void send_all(int socket, size_t bytes, long count) {
  for (long n = 1; n <= count; n++)
    checked(nn_send(socket, &(record){n, 2.5, "a short name"}, bytes, 0));
}

static void measure_rate(int socket, long count) {
  long total = receive(socket);
  long start = micros();
  for (long n = 1; n < count; n++) total += receive(socket);
  printf("figure rate %ld\n%ld\n", count * 1000000 / (micros() - start + 1), total);
}

static void send_lone(int socket, long count) {
  checked(nn_send(socket, &(long){0}, sizeof(long), 0));
  usleep(200000);
  for (long n = 0; n < count; n++) {
    usleep(2000);
    checked(nn_send(socket, &(long){micros()}, sizeof(long), 0));
  }
}

static int compare(const void *left, const void *right) {
  return (*(const long *)left > *(const long *)right) -
         (*(const long *)left < *(const long *)right);
}

static void measure_delay(int socket, long count) {
  long *delays = calloc((size_t)count, sizeof *delays);
  if (!delays) exit(1);
  receive(socket);
  for (long n = 0; n < count; n++) {
    long sent = receive(socket);
    delays[n] = micros() - sent;
  }
  qsort(delays, (size_t)count, sizeof *delays, compare);
  long median = delays[(count - 1) / 2];
  long high = delays[(count - 1) * 99 / 100];
  printf("figure p50 %g\nfigure p99 %g\n%ld\n", (double)median / 1000, (double)high / 1000, count);
  free(delays);
}

int main(int argc, char **argv) {
  if (argc != 5) {
    fputs("usage: send|receive ints|records|lone URL COUNT\n", stderr);
    return 2;
  }
  int is_lone = strcmp(argv[2], "lone") == 0;
  long count = strtol(argv[4], NULL, 10);
  if (strcmp(argv[1], "receive") == 0) {
    int socket = checked(nn_socket(AF_SP, NN_PULL));
    checked(nn_bind(socket, argv[3]));
    (is_lone ? measure_delay : measure_rate)(socket, count);
    return 0;
  }
  int socket = checked(nn_socket(AF_SP, NN_PUSH));
  // Nagle's algorithm raises the rate, and would only delay a lone item.
  checked(nn_setsockopt(socket, NN_TCP, NN_TCP_NODELAY, &is_lone, sizeof is_lone));
  checked(nn_connect(socket, argv[3]));
  if (is_lone)
    send_lone(socket, count);
  else
    send_all(socket, strcmp(argv[2], "ints") == 0 ? sizeof(long) : sizeof(record), count);
  getchar(); // to exit now would lose what the receiver has not read
  return 0;
}
