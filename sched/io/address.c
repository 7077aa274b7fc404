#include "sched/io/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

static int parse_path(hd_address *address, const char *path) {
  if (strlen(path) >= sizeof address->local.sun_path) return ENAMETOOLONG;
  address->local.sun_family = AF_UNIX;
  memcpy(address->local.sun_path, path, strlen(path));
  return 0;
}

int hd_address_parse(hd_address *address, const char *text) {
  *address = HD_BLANK_ADDRESS;
  memset(&address->local, 0, sizeof address->local);
  if (strncmp(text, "unix:", strlen("unix:")) == 0)
    return parse_path(address, text + strlen("unix:"));
  const char *colon = strrchr(text, ':');
  if (!colon) return EINVAL;
  int brackets = text[0] == '[';
  hd_address_text host;
  snprintf(host.bytes, sizeof host.bytes, "%.*s", (int)(colon - text) - 2 * brackets,
           text + brackets);
  int port = (int)strtol(colon + 1, NULL, 10);
  address->length = brackets ? sizeof address->ip6 : sizeof address->ip4;
  return brackets ? -uv_ip6_addr(host.bytes, port, &address->ip6)
                  : -uv_ip4_addr(host.bytes, port, &address->ip4);
}

// A listener on every interface sees an IPv4 peer as an IPv6 address that ends with the real one.
hd_address_text hd_address_print(const hd_address *address) {
  hd_address_text text;
  if (address->any.sa_family == AF_UNIX) {
    int length = (int)address->length - (int)sizeof(sa_family_t);
    snprintf(text.bytes, sizeof text.bytes, "unix:%.*s", length, address->local.sun_path);
    return text;
  }
  const struct in6_addr *ip6 = &address->ip6.sin6_addr;
  const void *ip4 = address->any.sa_family == AF_INET ? (const void *)&address->ip4.sin_addr
                    : IN6_IS_ADDR_V4MAPPED(ip6)       ? &ip6->s6_addr[12]
                                                      : NULL;
  char host[INET6_ADDRSTRLEN];
  inet_ntop(ip4 ? AF_INET : AF_INET6, ip4 ? ip4 : ip6, host, sizeof host);
  snprintf(text.bytes, sizeof text.bytes, ip4 ? "%s:%u" : "[%s]:%u", host,
           ntohs(address->ip4.sin_port));
  return text;
}
