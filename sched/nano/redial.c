#include "sched/nano/redial.h"

#include "sched/nano/endpoint.h"

#include <nanomsg/nn.h>
#include <stdio.h>

typedef struct {
  int number;
  char url[136]; // nanomsg takes none that is longer
} endpoint;

const char *hd_nano_dial(hd_nano_dials *dials, int number, const char *url) {
  endpoint made;
  const char *refusal = hd_nano_connect(number, url, &made.number);
  if (refusal || strncmp(url, "inproc:", strlen("inproc:")) == 0) return refusal;
  snprintf(made.url, sizeof made.url, "%s", url);
  hd_buffer_append(&dials->endpoints, &made, sizeof made);
  return NULL;
}

// nanomsg counts a failed greeting as a break too. After only one break, the next connection may be
// sound and about to bring messages.
void hd_nano_redial_if_stuck(hd_nano_dials *dials, int number) {
  if (!dials->endpoints.length) return;
  uint64_t breaks = nn_get_statistic(number, NN_STAT_BROKEN_CONNECTIONS);
  if (breaks == dials->breaks) return;
  bool is_connected = nn_get_statistic(number, NN_STAT_CURRENT_CONNECTIONS) > 0;
  if (!is_connected && breaks < dials->breaks + 2) return;
  dials->breaks = breaks;
  endpoint *all = (endpoint *)dials->endpoints.bytes;
  for (size_t i = 0; !is_connected && i < dials->endpoints.length / sizeof *all; i++) {
    nn_shutdown(number, all[i].number);
    hd_nano_connect(number, all[i].url, &all[i].number);
  }
}
