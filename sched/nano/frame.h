// The frames of Remote, and the messages that they carry (docs/remote-protocol.md). What they mean
// is in lang/std/RemoteLink.hd. Any thread may call these.
#pragma once

#include "sched/nano/cbor.h"

enum { HD_REMOTE_VERSION = 1 };

typedef struct hd_remote_frame {
  int64_t version, session;
  const char *kind; // static
  int64_t number, ack, credit;
  hd_bytes payload; // within the bytes that were decoded
} hd_remote_frame;

// False if the bytes are no frame. Of one with another version than ours, only that is read.
bool hd_remote_frame_decode(hd_remote_frame *frame, hd_bytes bytes);
void hd_remote_frame_encode(hd_buffer *out, const hd_remote_frame *frame);

extern const hd_primitive hd_remote_frame_primitives[];
