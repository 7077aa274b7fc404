// The parts of a message (services/http/message.h), as values in a process's heap.
#pragma once

#include "runtime/primitive.h"
#include "services/http/message.h"

// Whether a request's target is a path, a URL or `*`, with no broken escape or NUL in its path.
bool hd_http_has_sound_target(const hd_http_message *message);

// (method, path, query, headers, body), of a whole request with a sound target.
hd_value hd_http_request_value(hd_machine *machine, const hd_http_message *message);
// (status, headers, body)
hd_value hd_http_reply_value(hd_machine *machine, const hd_http_message *message);

extern const hd_primitive hd_http_value_primitives[];
