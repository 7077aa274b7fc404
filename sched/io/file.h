// Operations on files and folders, each a request on libuv's pool. Each primitive gives a task of
// Ok(value), or of Error(cause). No path may hold a NUL.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_file_primitives[];
