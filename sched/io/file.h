// Operations on files and folders, each a request on libuv's pool. Each primitive gives a task of
// Ok(value), or of Error(message) with the path and the cause.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_file_primitives[];
