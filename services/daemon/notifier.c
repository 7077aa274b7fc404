#include "services/daemon/notifier.h"

#include "runtime/buffer.h"
#include "sched/seam.h"

#include <string.h>
#include <unistd.h>

static int64_t number_in(const char *variable) {
  const char *text = getenv(variable);
  return text ? strtoll(text, NULL, 10) : 0;
}

static int64_t watchdog_period(void) {
  int64_t microseconds = number_in("WATCHDOG_USEC");
  bool is_ours = !getenv("WATCHDOG_PID") || number_in("WATCHDOG_PID") == getpid();
  bool is_sound = microseconds > 0 && microseconds < HD_NEVER / HD_MICROSECOND;
  return is_ours && is_sound ? microseconds * HD_MICROSECOND : 0;
}

// A name that starts with @ is in the abstract namespace, where its length counts.
static bool read_address(hd_address *address, const char *name) {
  size_t length = name ? strlen(name) : 0;
  if (!length || length >= sizeof address->local.sun_path) return false;
  address->local.sun_family = AF_UNIX;
  memcpy(address->local.sun_path, name, length);
  if (name[0] == '@') address->local.sun_path[0] = '\0';
  address->length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
  return true;
}

void hd_notifier_open(hd_notifier *notifier) {
  *notifier = (hd_notifier){.descriptor = -1};
  if (read_address(&notifier->address, getenv("NOTIFY_SOCKET"))) {
    notifier->descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    notifier->watchdog = watchdog_period();
  }
  unsetenv("NOTIFY_SOCKET");
  unsetenv("WATCHDOG_USEC");
  unsetenv("WATCHDOG_PID");
}

void hd_notifier_close(hd_notifier *notifier) {
  if (notifier->descriptor >= 0) close(notifier->descriptor);
}

void hd_notify(const hd_notifier *notifier, const char *format, ...) {
  if (notifier->descriptor < 0) return;
  hd_buffer text = {0};
  va_list arguments;
  va_start(arguments, format);
  hd_buffer_vformat(&text, format, arguments);
  va_end(arguments);
  sendto(notifier->descriptor, text.bytes, text.length, MSG_NOSIGNAL, &notifier->address.any,
         notifier->address.length);
  hd_buffer_free(&text);
}
