#include "sched/io/draft.h"

#include "runtime/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40, WEIGHT = 1024 };

void hd_draft_drop(hd_draft *draft) {
  if (draft->descriptor >= 0) close(draft->descriptor);
  if (draft->is_named) unlink(draft->name);
  draft->descriptor = -1;
  draft->is_named = false;
}

static void destroy(hd_external *external) {
  hd_draft *draft = (hd_draft *)external;
  hd_draft_drop(draft);
  free(draft->name);
  free(draft->target);
  free(draft);
}

static size_t weigh(const hd_external *external) {
  (void)external;
  return WEIGHT;
}

static const hd_external_class draft_class = {"Draft", destroy, weigh};

// The path of `name` in the same folder as `path`. The caller frees it.
static char *beside(const char *path, const char *name) {
  const char *slash = *name == '/' ? NULL : strrchr(path, '/');
  hd_buffer result = {0};
  hd_buffer_format(&result, "%.*s%s", slash ? (int)(slash + 1 - path) : 0, path, name);
  return result.bytes;
}

// Unlike realpath, this follows a link to a file that is yet to be made.
static char *follow_links(const char *path) {
  char *target = beside("", path);
  char link[PATH_MAX + 1];
  ssize_t length;
  for (int i = 0; i < MOST_LINKS && (length = readlink(target, link, PATH_MAX)) >= 0; i++) {
    link[length] = '\0';
    char *next = beside(target, link);
    free(target);
    target = next;
  }
  return target;
}

// These lead to the kernel's own files, or to ones that this program is writing already.
static bool is_of_kernel(const char *path) {
  static const char *const starts[] = {"/dev/std", "/dev/fd/", "/proc/", "/sys/"};
  for (size_t i = 0; i < HD_COUNT(starts); i++)
    if (strncmp(path, starts[i], strlen(starts[i])) == 0) return true;
  return false;
}

// A file with no name can be given one only through /proc.
static int create(hd_draft *draft, mode_t mode) {
  char *folder = beside(draft->target, ".");
  draft->descriptor =
      access("/proc/self/fd", F_OK) ? -1 : open(folder, O_WRONLY | O_TMPFILE | O_CLOEXEC, mode);
  free(folder);
  if (draft->descriptor >= 0) return 0;
  draft->descriptor = open(draft->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  draft->is_named = draft->descriptor >= 0;
  return draft->is_named ? 0 : errno;
}

// Only a privileged user may keep another's ownership, and then the set-id bits with it.
static void inherit(int descriptor, const struct stat *old) {
  bool is_same_owner = !fchown(descriptor, old->st_uid, old->st_gid);
  fchmod(descriptor, old->st_mode & (is_same_owner ? 07777 : 0777));
}

int hd_draft_begin(const char *path, uint64_t chance, hd_draft **draft) {
  *draft = NULL;
  struct stat old;
  bool exists = !stat(path, &old);
  if (!exists && errno != ENOENT) return errno;
  if (exists && (!S_ISREG(old.st_mode) || is_of_kernel(path))) return 0;
  if (exists && access(path, W_OK)) return errno;

  char name[64];
  (void)snprintf(name, sizeof name, ".heddle-%x-%" PRIx64, (unsigned)getpid(), chance);
  hd_draft *fresh = hd_memory_zeroed(1, sizeof *fresh);
  hd_external_init(&fresh->external, &draft_class);
  fresh->target = follow_links(path);
  fresh->name = beside(fresh->target, name);
  int error = create(fresh, exists ? 0600 : 0666);
  if (error) {
    hd_external_release(&fresh->external);
    return error;
  }
  if (exists) inherit(fresh->descriptor, &old);
  *draft = fresh;
  return 0;
}

static int give_name(hd_draft *draft) {
  char path[64];
  (void)snprintf(path, sizeof path, "/proc/self/fd/%d", draft->descriptor);
  draft->is_named = !linkat(AT_FDCWD, path, AT_FDCWD, draft->name, AT_SYMLINK_FOLLOW);
  return draft->is_named ? 0 : errno;
}

// Not every folder can be synchronised.
static void synchronise_folder_of(const char *path) {
  char *folder = beside(path, ".");
  int descriptor = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  free(folder);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}

// The text must reach the disk before the name does.
int hd_draft_publish(hd_draft *draft) {
  if (fsync(draft->descriptor)) return errno;
  int error = draft->is_named ? 0 : give_name(draft);
  if (error) return error;
  if (rename(draft->name, draft->target)) return errno;
  draft->is_named = false;
  synchronise_folder_of(draft->target);
  return 0;
}
