// The page at /metrics: the daemon's figures, and then the program's own. Making it pauses no
// worker and takes no longer for more processes. For the main thread.
#pragma once

#include "services/daemon/keeper.h"

void hd_figures_expose(hd_buffer *out, const hd_keeper *keeper, double start_time);

size_t hd_resident_bytes(void); // of the OS process; 0 if that cannot be read
