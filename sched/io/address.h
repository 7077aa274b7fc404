// Socket addresses, to and from the text of sched/io/net.h. Any thread may call these.
#pragma once

#include <netinet/in.h>
#include <sys/un.h>

typedef struct hd_address {
  union {
    struct sockaddr any;
    struct sockaddr_in ip4;
    struct sockaddr_in6 ip6;
    struct sockaddr_un local;
  };
  socklen_t length;
} hd_address;

// Room for the system to fill in.
#define HD_BLANK_ADDRESS ((hd_address){.length = sizeof(struct sockaddr_un)})

typedef struct hd_address_text {
  char bytes[sizeof "unix:" + sizeof(struct sockaddr_un)];
} hd_address_text;

int hd_address_parse(hd_address *address, const char *text); // 0 or an errno
hd_address_text hd_address_print(const hd_address *address);
