// Tells systemd how the daemon is, in datagrams to $NOTIFY_SOCKET. Without that variable these do
// nothing. They never wait, and are for the main thread.
#pragma once

#include "runtime/memory.h"
#include "sched/io/address.h"

#include <stdint.h>

typedef struct hd_notifier {
  int descriptor; // opened at the start, since none may be free when it is needed; or -1
  hd_address address;
  int64_t watchdog; // how soon systemd wants the next sign of life, in nanoseconds; or 0
} hd_notifier;

// Takes systemd's variables out of the environment, so that no child speaks for the daemon. Call
// it before there is another thread that reads them.
void hd_notifier_open(hd_notifier *notifier);
void hd_notifier_close(hd_notifier *notifier);

HD_PRINTF(2, 3) void hd_notify(const hd_notifier *notifier, const char *format, ...);
