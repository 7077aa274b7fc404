#include "sched/io/shelf.h"

#include "sched/io/address.h"
#include "sched/seam.h"

#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct hd_shelf {
  pthread_mutex_t mutex;
  hd_list claims;
  bool is_closed;
};

static hd_claim *claim_at(hd_link *link) {
  return link ? HD_CONTAINER(link, hd_claim, link) : NULL;
}

static hd_claim *claim_after(const hd_shelf *shelf, const hd_claim *claim) {
  return claim_at(claim ? hd_list_after(&shelf->claims, &claim->link) : shelf->claims.first);
}

static const char *path_in(const char *address) { return address + strlen("unix:"); }

static ino_t file_at(const char *address) {
  struct stat status;
  bool is_unix = strncmp(address, "unix:", strlen("unix:")) == 0;
  return is_unix && !lstat(path_in(address), &status) ? status.st_ino : 0;
}

static hd_claim *make_claim(const hd_claim *fields, const char *address) {
  hd_claim *claim = hd_memory_allocate(sizeof *claim + strlen(address) + 1);
  *claim = *fields;
  memcpy(claim->address, address, strlen(address) + 1);
  return claim;
}

// A file that is no longer the one that was bound is another daemon's.
static void free_claim(hd_claim *claim, bool is_last) {
  if (is_last && claim->file && claim->file == file_at(claim->address))
    unlink(path_in(claim->address));
  close(claim->descriptor);
  free(claim);
}

hd_claim *hd_claim_new(hd_shelf *shelf, const void *owner, const char *address, int descriptor) {
  struct stat status = {0};
  fstat(descriptor, &status);
  hd_claim *claim = make_claim(
      &(hd_claim){{0}, shelf, owner, 0, descriptor, status.st_ino, file_at(address)}, address);
  if (!shelf) return claim;
  pthread_mutex_lock(&shelf->mutex);
  hd_list_append(&shelf->claims, &claim->link);
  pthread_mutex_unlock(&shelf->mutex);
  return claim;
}

static bool is_of(const hd_claim *claim, const void *owner) {
  return claim->owner == owner && !claim->let_go;
}

// Whether its socket has a claim of this owner; or, for NULL, any other claim.
static bool is_claimed(const hd_claim *claim, const void *owner) {
  for (hd_claim *other = NULL; (other = claim_after(claim->shelf, other));)
    if (other->socket == claim->socket && (owner ? is_of(other, owner) : other != claim))
      return true;
  return false;
}

static hd_claim *share(hd_claim *claim, const void *owner) {
  if (!claim->let_go) {
    int descriptor = fcntl(claim->descriptor, F_DUPFD_CLOEXEC, 0);
    if (descriptor < 0) return NULL;
    claim = make_claim(claim, claim->address);
    claim->descriptor = descriptor;
    hd_list_append(&claim->shelf->claims, &claim->link);
  }
  claim->owner = owner;
  claim->let_go = 0;
  return claim;
}

hd_claim *hd_claim_share(hd_shelf *shelf, const void *owner, const char *address) {
  if (!shelf) return NULL;
  pthread_mutex_lock(&shelf->mutex);
  hd_claim *claim = NULL;
  while ((claim = claim_after(shelf, claim)))
    if (strcmp(claim->address, address) == 0 && !is_claimed(claim, owner)) break;
  if (claim) claim = share(claim, owner);
  pthread_mutex_unlock(&shelf->mutex);
  return claim;
}

static void remove_claim(hd_shelf *shelf, hd_claim *claim) {
  bool is_last = !is_claimed(claim, NULL);
  hd_list_remove(&shelf->claims, &claim->link);
  free_claim(claim, is_last);
}

void hd_claim_release(hd_claim *claim) {
  hd_shelf *shelf = claim->shelf;
  if (!shelf) {
    free_claim(claim, true);
    return;
  }
  pthread_mutex_lock(&shelf->mutex);
  claim->let_go = hd_seam_real_now();
  if (shelf->is_closed || is_claimed(claim, NULL)) remove_claim(shelf, claim);
  pthread_mutex_unlock(&shelf->mutex);
}

hd_shelf *hd_shelf_new(void) {
  hd_shelf *shelf = hd_memory_zeroed(1, sizeof *shelf);
  pthread_mutex_init(&shelf->mutex, NULL);
  return shelf;
}

static void clear(hd_shelf *shelf, int64_t time, const void *owner) {
  pthread_mutex_lock(&shelf->mutex);
  for (hd_claim *claim = claim_after(shelf, NULL), *next; claim; claim = next) {
    next = claim_after(shelf, claim);
    if (claim->let_go && (claim->let_go < time || claim->owner == owner))
      remove_claim(shelf, claim);
  }
  pthread_mutex_unlock(&shelf->mutex);
}

void hd_shelf_clear_before(hd_shelf *shelf, int64_t time) { clear(shelf, time, NULL); }
void hd_shelf_clear_after(hd_shelf *shelf, const void *owner) { clear(shelf, 0, owner); }

void hd_shelf_close(hd_shelf *shelf) {
  pthread_mutex_lock(&shelf->mutex);
  shelf->is_closed = true;
  pthread_mutex_unlock(&shelf->mutex);
  clear(shelf, HD_NEVER, NULL);
}

void hd_shelf_describe(hd_shelf *shelf, const void *owner, hd_buffer *out) {
  const char *separator = "";
  pthread_mutex_lock(&shelf->mutex);
  for (hd_claim *claim = NULL; (claim = claim_after(shelf, claim));) {
    hd_address bound = HD_BLANK_ADDRESS;
    if (!is_of(claim, owner) || getsockname(claim->descriptor, &bound.any, &bound.length)) continue;
    hd_buffer_format(out, "%s%s", separator, hd_address_print(&bound).bytes);
    separator = ",";
  }
  pthread_mutex_unlock(&shelf->mutex);
}

void hd_shelf_free(hd_shelf *shelf) {
  hd_shelf_close(shelf);
  HD_ASSERT(!shelf->claims.first, "a listener outlived its shelf");
  pthread_mutex_destroy(&shelf->mutex);
  free(shelf);
}
