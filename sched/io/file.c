#include "sched/io/file.h"

#include "runtime/data.h"
#include "sched/io/reader.h"
#include "sched/io/request.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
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
  const char *verb;
  hd_heap heap;
  hd_value path, text, value;
  uint64_t chance;
  int error;
};

static const char *path_of(const job *self) { return hd_string_of(self->path).bytes; }
static int error_if(bool has_failed) { return has_failed ? errno : 0; }

// Without O_NONBLOCK, opening a FIFO would hold the thread until its other end was opened.
static int open_reader(job *self) {
  int descriptor = open(path_of(self), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (descriptor < 0) return errno;
  self->value = hd_reader_handle(hd_reader_new(descriptor, path_of(self)), &self->heap);
  return 0;
}

static int write_and_close(int descriptor, hd_bytes text, bool must_last) {
  int error = 0;
  while (text.length && !error) {
    ssize_t written = write(descriptor, text.bytes, text.length);
    error = error_if(written < 0);
    if (!error) text = (hd_bytes){text.bytes + written, text.length - (size_t)written};
  }
  if (!error && must_last) error = error_if(fsync(descriptor));
  return close(descriptor) && !error ? errno : error;
}

static int append(job *self) {
  int flags = O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY;
  int descriptor = open(path_of(self), flags | O_NONBLOCK, FILE_MODE);
  if (descriptor < 0) return errno;
  fcntl(descriptor, F_SETFL, O_APPEND);
  return write_and_close(descriptor, hd_string_of(self->text), false);
}

// Writes a new file beside the old, with the old one's permissions, and renames it over that.
static int replace(job *self, const char *path, const struct stat *old) {
  const char *slash = strrchr(path, '/');
  hd_buffer name = {0};
  hd_buffer_append(&name, path, slash ? (size_t)(slash + 1 - path) : 0);
  hd_buffer_format(&name, ".heddle-%x-%" PRIx64, (unsigned)getpid(), self->chance);
  const char *draft = hd_buffer_text(&name);
  int descriptor = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, old ? 0600 : FILE_MODE);
  int error = error_if(descriptor < 0);
  if (!error) {
    // Only a privileged user may keep another's ownership, and then the set-id bits with it.
    if (old)
      fchmod(descriptor,
             old->st_mode & (fchown(descriptor, old->st_uid, old->st_gid) ? 0777 : 07777));
    error = write_and_close(descriptor, hd_string_of(self->text), true);
    if (!error) error = error_if(rename(draft, path));
    if (error) unlink(draft);
  }
  hd_buffer_free(&name);
  return error;
}

// A link is followed, and a device or a FIFO is written to, so that neither is replaced by a file.
static int write_file(job *self) {
  struct stat old;
  if (stat(path_of(self), &old))
    return errno == ENOENT ? replace(self, path_of(self), NULL) : errno;
  if (!S_ISREG(old.st_mode)) return append(self);
  if (access(path_of(self), W_OK)) return errno;
  char *target = realpath(path_of(self), NULL);
  if (!target) return errno;
  int error = replace(self, target, &old);
  free(target);
  return error;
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
    const char *name = entries[count]->d_name;
    self->value =
        hd_cons_new(&self->heap, hd_string_new(&self->heap, name, strlen(name)), self->value);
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
  hd_value value = self->value;
  if (self->error) {
    hd_buffer text = {0};
    hd_buffer_format(&text, "cannot %s %s: %s", self->verb, path_of(self), strerror(self->error));
    value = hd_string_new(heap, text.bytes, text.length);
    hd_buffer_free(&text);
  }
  hd_symbol tag = self->error ? HD_SYMBOL_ERROR : HD_SYMBOL_OK;
  free(self);
  return hd_variant_new(heap, tag, &value, 1);
}

static const hd_request_class job_class = {perform_job, conclude_job};

// The system would stop at the first NUL, and act on another file than the one that was named.
static bool has_nul(hd_value path) {
  hd_bytes text = hd_string_of(path);
  return strlen(text.bytes) != text.length;
}

static hd_value begin(hd_machine *machine, operation *perform, const char *verb, hd_value path,
                      hd_value text) {
  if (has_nul(path) || (perform == rename_path && has_nul(text)))
    return hd_machine_fail(machine, "io", "cannot %s a path that holds a NUL byte", verb);
  job *self = hd_memory_allocate(sizeof *self);
  *self = (job){.perform = perform, .verb = verb, .value = HD_UNIT};
  self->chance = hd_seam_draw(&hd_process_of(machine)->worker->seam) ^ (uint64_t)hd_seam_real_now();
  self->path = hd_message_open(&self->heap, hd_message_new(path));
  self->text = hd_message_open(&self->heap, hd_message_new(text));
  return hd_request_begin(machine, &self->request, &job_class);
}

HD_PRIMITIVE(file_open) { return begin(machine, open_reader, "read", arguments[0], HD_UNIT); }

HD_PRIMITIVE(file_write) { return begin(machine, write_file, "write", arguments[0], arguments[1]); }

HD_PRIMITIVE(file_append) {
  return begin(machine, append, "append to", arguments[0], arguments[1]);
}

HD_PRIMITIVE(file_kind) { return begin(machine, find_kind, "look at", arguments[0], HD_UNIT); }

HD_PRIMITIVE(file_remove) { return begin(machine, remove_path, "remove", arguments[0], HD_UNIT); }

HD_PRIMITIVE(file_rename) {
  return begin(machine, rename_path, "rename", arguments[0], arguments[1]);
}

HD_PRIMITIVE(file_make_folder) {
  return begin(machine, make_folder, "make the folder", arguments[0], HD_UNIT);
}

HD_PRIMITIVE(file_list) { return begin(machine, list_folder, "list", arguments[0], HD_UNIT); }

#define GIVES(type) " ~> Task([|Ok:" type " | Error:String|])"

const hd_primitive hd_file_primitives[] = {
    {"fileOpen", "(String)" GIVES("reader"), 1, HD_EFFECTFUL, file_open, "Opens a reader."},
    {"fileWrite", "(String, String)" GIVES("()"), 2, HD_EFFECTFUL, file_write,
     "Replaces a file's text, atomically."},
    {"fileAppend", "(String, String)" GIVES("()"), 2, HD_EFFECTFUL, file_append,
     "Adds to a file, which it makes if need be."},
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
