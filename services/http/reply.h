// The operations by which a client reads a reply. Each takes (isHead, bodyBytes): whether it
// answers a HEAD, and the limit on its body. Each gives Ok, or Error with a failure's kind and
// cause, and whether the connection is spent: it can carry no other request, and must be closed.
#pragma once

#include "runtime/primitive.h"

extern const hd_primitive hd_http_reply_primitives[];
