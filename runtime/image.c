#include "runtime/image.h"

#include "runtime/message.h"

#include <sys/mman.h>

hd_image *hd_image_new(void) {
  hd_image *image = hd_memory_allocate(sizeof *image);
  *image = (hd_image){.statics = HD_STATIC_HEAP, .memory_limit = SIZE_MAX};
  return image;
}

void hd_image_free(hd_image *image) {
  hd_heap_free(&image->statics);
  HD_EACH (region, image->code) munmap(region->start, region->bytes);
  hd_arena_free(&image->arena);
  free(image);
}

hd_value hd_image_keep(hd_image *image, hd_value value) {
  return hd_message_open_static(&image->statics, hd_message_new(value));
}
