// The program's output: one buffer for standard output and standard error, so that the two keep
// their order. Workers add to it, and never wait for a descriptor; the host's thread writes it.
#pragma once

#include "runtime/buffer.h"

#include <pthread.h>
#include <stdbool.h>

typedef enum hd_stream { HD_STREAM_OUTPUT, HD_STREAM_ERROR } hd_stream;

// Past this many bytes, a process that prints should wait for the writer.
enum { HD_OUTPUT_HIGH_WATER = 256 << 10 };

typedef struct hd_output_batch {
  hd_buffer text;
  hd_buffer turns; // the offsets, as size_t, at which the text changes from one stream to the other
} hd_output_batch;

typedef struct hd_output {
  pthread_mutex_t mutex;
  pthread_cond_t has_text, has_room;
  hd_output_batch filling;
  bool is_writer_asleep, is_finished;
  // The writer's own.
  hd_output_batch writing;
  hd_buffer *capture; // if set, takes the place of both descriptors
  int error;          // the errno that ended standard output; later text for it is dropped
} hd_output;

void hd_output_init(hd_output *output, hd_buffer *capture);
void hd_output_free(hd_output *output);

// Any thread may call these five.
// Adds the text whole, and gives whether the buffer is now past its high-water mark.
bool hd_output_add(hd_output *output, hd_stream stream, const char *text, size_t length,
                   bool ends_line);
void hd_output_report(hd_output *output, hd_buffer *text); // to standard error; frees the buffer
bool hd_output_is_full(hd_output *output);
void hd_output_wait_for_room(hd_output *output); // blocks the thread
void hd_output_finish(hd_output *output);        // the writer should wait no more

// The rest are the writer's.
void hd_output_begin(hd_output *output);
// Waits for text and takes it. False, with nothing taken, once it is finished and empty.
bool hd_output_take(hd_output *output, bool *was_full);
void hd_output_write(hd_output *output); // what was taken
