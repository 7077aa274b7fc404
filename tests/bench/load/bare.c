// A server that does as little as one can, so that the load generator is what limits the rate. It
// prints its port, and answers each read with 13 bytes: on loopback a short request comes whole.
#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { BATCH = 256 };

static const char reply[] = "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 13\r\n"
                            "\r\nHello, world!";

static void watch(int set, int descriptor) {
  struct epoll_event event = {EPOLLIN, {.fd = descriptor}};
  if (epoll_ctl(set, EPOLL_CTL_ADD, descriptor, &event)) err(1, "cannot watch a socket");
}

static int listen_on_free_port(void) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (listener < 0 || bind(listener, (struct sockaddr *)&address, size) ||
      listen(listener, SOMAXCONN) || getsockname(listener, (struct sockaddr *)&address, &size))
    err(1, "cannot listen");
  printf("%d\n", ntohs(address.sin_port));
  fflush(stdout);
  return listener;
}

static void answer(int connection) {
  char request[4096];
  if (recv(connection, request, sizeof request, 0) <= 0 ||
      send(connection, reply, sizeof reply - 1, MSG_NOSIGNAL) < 0)
    close(connection);
}

int main(void) {
  int listener = listen_on_free_port();
  int set = epoll_create1(0);
  watch(set, listener);
  for (;;) {
    struct epoll_event events[BATCH];
    int count = epoll_wait(set, events, BATCH, -1);
    for (int i = 0; i < count; i++) {
      if (events[i].data.fd == listener)
        watch(set, accept(listener, NULL, NULL));
      else
        answer(events[i].data.fd);
    }
  }
}
