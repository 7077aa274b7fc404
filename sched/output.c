#include "sched/output.h"

#include "sched/seam.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

// After a write the writer dozes, unwoken by single lines, so that a stream of them costs one
// system call a millisecond. The first line after a silence is written at once.
enum { DOZE = HD_MILLISECOND, WORTH_WAKING = HD_OUTPUT_HIGH_WATER / 4 };

void hd_output_init(hd_output *output, hd_buffer *capture) {
  *output = (hd_output){.capture = capture};
  pthread_condattr_t monotonic;
  pthread_condattr_init(&monotonic);
  pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
  pthread_mutex_init(&output->mutex, NULL);
  pthread_cond_init(&output->has_text, &monotonic);
  pthread_cond_init(&output->has_room, NULL);
  pthread_condattr_destroy(&monotonic);
}

static void free_batch(hd_output_batch *batch) {
  hd_buffer_free(&batch->text);
  hd_buffer_free(&batch->turns);
}

void hd_output_free(hd_output *output) {
  free_batch(&output->filling);
  free_batch(&output->writing);
  pthread_mutex_destroy(&output->mutex);
  pthread_cond_destroy(&output->has_text);
  pthread_cond_destroy(&output->has_room);
}

static size_t turn_count(const hd_output_batch *batch) {
  return batch->turns.length / sizeof(size_t);
}

static bool is_full(const hd_output *output) {
  return output->filling.text.length > HD_OUTPUT_HIGH_WATER;
}

bool hd_output_add(hd_output *output, hd_stream stream, const char *text, size_t length,
                   bool ends_line) {
  hd_output_batch *batch = &output->filling;
  pthread_mutex_lock(&output->mutex);
  size_t before = batch->text.length;
  if (turn_count(batch) % 2 != stream) hd_buffer_append(&batch->turns, &before, sizeof before);
  hd_buffer_append(&batch->text, text, length);
  if (ends_line) hd_buffer_put(&batch->text, '\n');
  bool should_wake =
      output->is_writer_asleep || (before < WORTH_WAKING && batch->text.length >= WORTH_WAKING);
  output->is_writer_asleep = false;
  bool is_past_mark = is_full(output);
  pthread_mutex_unlock(&output->mutex);
  if (should_wake) pthread_cond_signal(&output->has_text);
  return is_past_mark;
}

void hd_output_report(hd_output *output, hd_buffer *text) {
  hd_output_add(output, HD_STREAM_ERROR, text->bytes, text->length, false);
  hd_buffer_free(text);
}

bool hd_output_is_full(hd_output *output) {
  pthread_mutex_lock(&output->mutex);
  bool is_past_mark = is_full(output);
  pthread_mutex_unlock(&output->mutex);
  return is_past_mark;
}

void hd_output_wait_for_room(hd_output *output) {
  pthread_mutex_lock(&output->mutex);
  while (is_full(output)) pthread_cond_wait(&output->has_room, &output->mutex);
  pthread_mutex_unlock(&output->mutex);
}

static void set_finished(hd_output *output, bool is_finished) {
  pthread_mutex_lock(&output->mutex);
  output->is_finished = is_finished;
  pthread_cond_signal(&output->has_text);
  pthread_mutex_unlock(&output->mutex);
}

void hd_output_begin(hd_output *output) { set_finished(output, false); }
void hd_output_finish(hd_output *output) { set_finished(output, true); }

bool hd_output_take(hd_output *output, bool *was_full) {
  const hd_buffer *text = &output->filling.text;
  pthread_mutex_lock(&output->mutex);
  if (text->length < WORTH_WAKING && !output->is_finished) {
    int64_t time = hd_seam_real_now() + DOZE;
    struct timespec until = {time / HD_SECOND, time % HD_SECOND};
    pthread_cond_timedwait(&output->has_text, &output->mutex, &until);
  }
  while (!text->length && !output->is_finished) {
    output->is_writer_asleep = true;
    pthread_cond_wait(&output->has_text, &output->mutex);
  }
  output->is_writer_asleep = false;
  *was_full = is_full(output);
  hd_output_batch emptied = output->writing;
  output->writing = output->filling;
  output->filling = emptied;
  output->filling.text.length = output->filling.turns.length = 0;
  pthread_cond_broadcast(&output->has_room);
  pthread_mutex_unlock(&output->mutex);
  return output->writing.text.length > 0;
}

// Gives 0 or an errno. Whoever shares the descriptor may have made it non-blocking.
static int write_all(int descriptor, const char *bytes, size_t length) {
  while (length) {
    ssize_t written = write(descriptor, bytes, length);
    if (written >= 0) {
      bytes += written;
      length -= (size_t)written;
    } else if (errno == EAGAIN) {
      poll(&(struct pollfd){descriptor, POLLOUT}, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

// A daemon has several writers, and a long write to a pipe could have another's in its middle.
static int write_alone(hd_stream stream, const char *bytes, size_t length) {
  static pthread_mutex_t turns[] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
  if (!length) return 0;
  pthread_mutex_lock(&turns[stream]);
  int error = write_all(stream == HD_STREAM_ERROR ? STDERR_FILENO : STDOUT_FILENO, bytes, length);
  pthread_mutex_unlock(&turns[stream]);
  return error;
}

// There is nowhere to report that standard error is broken.
static void write_run(hd_output *output, hd_stream stream, const char *bytes, size_t length) {
  if (output->capture)
    hd_buffer_append(output->capture, bytes, length);
  else if (stream == HD_STREAM_ERROR)
    write_alone(stream, bytes, length);
  else if (!output->error)
    output->error = write_alone(stream, bytes, length);
}

void hd_output_write(hd_output *output) {
  hd_output_batch *batch = &output->writing;
  size_t start = 0;
  for (size_t turn = 0; turn <= turn_count(batch); turn++) {
    size_t end = batch->text.length;
    if (turn < turn_count(batch)) memcpy(&end, batch->turns.bytes + turn * sizeof end, sizeof end);
    write_run(output, (hd_stream)(turn % 2), batch->text.bytes + start, end - start);
    start = end;
  }
  if (batch->text.capacity > 4 * HD_OUTPUT_HIGH_WATER) hd_buffer_free(&batch->text);
}
