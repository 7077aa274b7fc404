#include "sched/io/file.h"

#include "runtime/data.h"
#include "sched/io/conduit.h"
#include "sched/io/draft.h"
#include "sched/io/request.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FILE_MODE = 0666, FOLDER_MODE = 0777 };

typedef struct job job;

// Runs on the pool. It gives 0 or an errno, and may make `value` in the job's own heap.
typedef int operation(job *job);

struct job {
  hd_request request;
  operation *perform;
  hd_heap heap;
  hd_value subject; // a path, or a draft
  hd_value text, value;
  uint64_t chance;
  int error;
};

static const char *path_of(const job *self) { return hd_string_of(self->subject).bytes; }
static int error_if(bool has_failed) { return has_failed ? errno : 0; }

static hd_value string_of(job *self, const char *text) {
  return hd_string_new(&self->heap, text, strlen(text));
}

static hd_value conduit_of(job *self, int descriptor, hd_conduit_kind kind) {
  return hd_port_handle(&hd_conduit_new(descriptor, kind, path_of(self))->port, &self->heap);
}

// Without O_NONBLOCK, opening a FIFO would hold the thread until its other end was opened.
static int open_to_read(job *self) {
  int descriptor = open(path_of(self), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (descriptor < 0) return errno;
  self->value = conduit_of(self, descriptor, hd_conduit_kind_of(descriptor));
  return 0;
}

static int write_all(int descriptor, hd_bytes text) {
  int error = 0;
  while (text.length && !error) {
    ssize_t written = write(descriptor, text.bytes, text.length);
    error = error_if(written < 0);
    if (!error) text = (hd_bytes){text.bytes + written, text.length - (size_t)written};
  }
  return error;
}

static int write_and_close(int descriptor, hd_bytes text) {
  int error = write_all(descriptor, text);
  return close(descriptor) && !error ? errno : error;
}

// A FIFO or a terminal could keep the thread for ever, so the caller gets it to write to.
static int append(job *self) {
  int flags = O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
  int descriptor = open(path_of(self), flags, FILE_MODE);
  if (descriptor < 0) return errno;
  self->value = hd_nothing();
  if (hd_conduit_kind_of(descriptor) == HD_CONDUIT_FILE)
    return write_and_close(descriptor, hd_string_of(self->text));
  self->value = hd_just_new(&self->heap, conduit_of(self, descriptor, HD_CONDUIT_PIPE));
  return 0;
}

static hd_draft *draft_of(const job *self) { return (hd_draft *)hd_handle_external(self->subject); }

static int begin_draft(job *self) {
  hd_draft *draft;
  int error = hd_draft_begin(path_of(self), self->chance, &draft);
  hd_heap *heap = &self->heap;
  self->value = draft ? hd_just_new(heap, hd_heap_handle(heap, HD_KIND_HANDLE, &draft->external))
                      : hd_nothing();
  return error;
}

static int add_to_draft(job *self) {
  return write_all(draft_of(self)->descriptor, hd_string_of(self->text));
}

static int publish_draft(job *self) { return hd_draft_publish(draft_of(self)); }

static int drop_draft(job *self) {
  hd_draft_drop(draft_of(self));
  return 0;
}

static int find_size(job *self) {
  struct stat status;
  if (stat(path_of(self), &status)) return errno;
  self->value = hd_int(status.st_size);
  return 0;
}

static int find_kind(job *self) {
  struct stat status;
  int error = error_if(stat(path_of(self), &status));
  self->value = hd_int(error ? 0 : S_ISDIR(status.st_mode) ? 2 : 1);
  return error == ENOENT || error == ENOTDIR ? 0 : error;
}

static int remove_path(job *self) { return error_if(remove(path_of(self))); }

static int rename_path(job *self) {
  return error_if(rename(path_of(self), hd_string_of(self->text).bytes));
}

static int make_one_folder(const char *path) {
  int error = error_if(mkdir(path, FOLDER_MODE));
  struct stat status;
  return error && !stat(path, &status) && S_ISDIR(status.st_mode) ? 0 : error;
}

static int make_folder(job *self) {
  hd_buffer copy = {0};
  hd_buffer_print(&copy, path_of(self));
  hd_buffer_text(&copy);
  int error = 0;
  for (size_t i = 1; i < copy.length && !error; i++) {
    if (copy.bytes[i] != '/') continue;
    copy.bytes[i] = '\0';
    error = make_one_folder(copy.bytes);
    copy.bytes[i] = '/';
  }
  hd_buffer_free(&copy);
  return error ? error : make_one_folder(path_of(self));
}

static int is_own_entry(const struct dirent *entry) {
  return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int compare_entries(const struct dirent **left, const struct dirent **right) {
  return strcmp((*left)->d_name, (*right)->d_name);
}

static int list_folder(job *self) {
  struct dirent **entries;
  int count = scandir(path_of(self), &entries, is_own_entry, compare_entries);
  if (count < 0) return errno;
  self->value = HD_NIL;
  while (count--) {
    self->value = hd_cons_new(&self->heap, string_of(self, entries[count]->d_name), self->value);
    free(entries[count]);
  }
  free(entries);
  return 0;
}

static void perform_job(hd_request *request) {
  job *self = (job *)request;
  self->error = self->perform(self);
}

static hd_value conclude_job(hd_request *request, hd_heap *heap) {
  job *self = (job *)request;
  *heap = self->heap;
  hd_value result = self->error ? hd_outcome_error(heap, strerror(self->error))
                                : hd_outcome_ok(heap, self->value);
  free(self);
  return result;
}

static const hd_request_class job_class = {perform_job, conclude_job};

static hd_value begin(hd_machine *machine, operation *perform, hd_value subject, hd_value text) {
  job *self = hd_memory_allocate(sizeof *self);
  *self = (job){.perform = perform, .value = HD_UNIT};
  self->chance = hd_seam_draw(&hd_process_of(machine)->worker->seam) ^ (uint64_t)hd_seam_real_now();
  self->subject = hd_message_open(&self->heap, hd_message_new(subject));
  self->text = hd_message_open(&self->heap, hd_message_new(text));
  return hd_request_begin(machine, &self->request, &job_class);
}

HD_PRIMITIVE(file_open) { return begin(machine, open_to_read, arguments[0], HD_UNIT); }
HD_PRIMITIVE(file_append) { return begin(machine, append, arguments[0], arguments[1]); }
HD_PRIMITIVE(file_draft) { return begin(machine, begin_draft, arguments[0], HD_UNIT); }
HD_PRIMITIVE(draft_add) { return begin(machine, add_to_draft, arguments[0], arguments[1]); }
HD_PRIMITIVE(draft_publish) { return begin(machine, publish_draft, arguments[0], HD_UNIT); }
HD_PRIMITIVE(draft_drop) { return begin(machine, drop_draft, arguments[0], HD_UNIT); }
HD_PRIMITIVE(file_kind) { return begin(machine, find_kind, arguments[0], HD_UNIT); }
HD_PRIMITIVE(file_size) { return begin(machine, find_size, arguments[0], HD_UNIT); }
HD_PRIMITIVE(file_remove) { return begin(machine, remove_path, arguments[0], HD_UNIT); }
HD_PRIMITIVE(file_rename) { return begin(machine, rename_path, arguments[0], arguments[1]); }
HD_PRIMITIVE(file_make_folder) { return begin(machine, make_folder, arguments[0], HD_UNIT); }
HD_PRIMITIVE(file_list) { return begin(machine, list_folder, arguments[0], HD_UNIT); }

#define GIVES(type) " ~> Task([|Ok:" type " | Error:String|])"

const hd_primitive hd_file_primitives[] = {
    {"fileOpen", "(String)" GIVES("Conn"), 1, HD_EFFECTFUL, file_open, "Opens a file to read."},
    {"fileAppend", "(String, String)" GIVES("Maybe(Conn)"), 2, HD_EFFECTFUL, file_append,
     "Adds to a file, which it makes if need be. A FIFO or a terminal is only opened, and given."},
    {"fileDraft", "(String)" GIVES("Maybe(_Draft)"), 1, HD_EFFECTFUL, file_draft,
     "Makes an empty draft of a file. Nothing for a device or a FIFO."},
    {"draftAdd", "(_Draft, String)" GIVES("()"), 2, HD_EFFECTFUL, draft_add, "Adds to a draft."},
    {"draftPublish", "(_Draft)" GIVES("()"), 1, HD_EFFECTFUL, draft_publish,
     "Puts a draft in the place of its file, atomically and for good."},
    {"draftDrop", "(_Draft)" GIVES("()"), 1, HD_EFFECTFUL, draft_drop,
     "Closes a draft, and removes it unless it was published."},
    {"fileSize", "(String)" GIVES("Int"), 1, HD_EFFECTFUL, file_size, "In bytes."},
    {"fileKind", "(String)" GIVES("Int"), 1, HD_EFFECTFUL, file_kind,
     "0 if nothing is there, 2 for a folder, and otherwise 1."},
    {"fileRemove", "(String)" GIVES("()"), 1, HD_EFFECTFUL, file_remove,
     "Removes a file or an empty folder."},
    {"fileRename", "(String, String)" GIVES("()"), 2, HD_EFFECTFUL, file_rename,
     "Renames, over any file of the new name."},
    {"fileMakeFolder", "(String)" GIVES("()"), 1, HD_EFFECTFUL, file_make_folder,
     "Makes a folder, and those above it."},
    {"fileList", "(String)" GIVES("[String]"), 1, HD_EFFECTFUL, file_list,
     "The names in a folder, in the order of their bytes."},
    {0},
};
