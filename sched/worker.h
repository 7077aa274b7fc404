// A worker's thread: turns, slices and ticks. docs/scheduler.md fixes these words.
#pragma once

// The start routine of a worker's thread, which must block every signal. It returns when the run
// stops, and leaves every ready process in a queue.
void *hd_worker_main(void *context);
