#include "sched/nano/frame.h"

#include "sched/io/request.h"

#include <sys/random.h>

enum { FRAME_FIELDS = 8, VALUE_FUEL = 2 };

static const char magic[] = "heddle";
static const char *const kinds[] = {"Data",  "Ack",   "Part",  "Beat",
                                    "Again", "Hello", "Close", "Gone"};

static hd_bytes bytes_of(const char *text) { return (hd_bytes){text, strlen(text)}; }

static bool is_text(hd_cbor_token token, const char *text) {
  return token.kind == HD_CBOR_STRING && token.number == strlen(text) &&
         !memcmp(token.bytes, text, token.number);
}

static bool read_number(hd_cbor_input *input, int64_t *number) {
  hd_cbor_token token = hd_cbor_next(input);
  *number = (int64_t)token.number;
  return token.kind == HD_CBOR_UNSIGNED && token.number <= HD_INT_MAX;
}

static bool read_kind(hd_cbor_input *input, const char **kind) {
  hd_cbor_token token = hd_cbor_next(input);
  for (size_t i = 0; i < HD_COUNT(kinds); i++) {
    *kind = kinds[i];
    if (is_text(token, *kind)) return true;
  }
  return false;
}

bool hd_remote_frame_decode(hd_remote_frame *frame, hd_bytes bytes) {
  hd_cbor_input input = {bytes.bytes, bytes.bytes + bytes.length};
  hd_cbor_token array = hd_cbor_next(&input);
  if (array.kind != HD_CBOR_ARRAY || !is_text(hd_cbor_next(&input), magic) ||
      !read_number(&input, &frame->version))
    return false;
  if (frame->version != HD_REMOTE_VERSION) return true;
  if (array.number != FRAME_FIELDS || !read_number(&input, &frame->session) ||
      !read_kind(&input, &frame->kind) || !read_number(&input, &frame->number) ||
      !read_number(&input, &frame->ack) || !read_number(&input, &frame->credit))
    return false;
  hd_cbor_token payload = hd_cbor_next(&input);
  frame->payload = (hd_bytes){payload.bytes, payload.number};
  return payload.kind == HD_CBOR_STRING && input.at == input.end;
}

void hd_remote_frame_encode(hd_buffer *out, const hd_remote_frame *frame) {
  hd_cbor_put_array(out, FRAME_FIELDS);
  hd_cbor_put_text(out, bytes_of(magic));
  hd_cbor_put_int(out, frame->version);
  hd_cbor_put_int(out, frame->session);
  hd_cbor_put_text(out, bytes_of(frame->kind));
  hd_cbor_put_int(out, frame->number);
  hd_cbor_put_int(out, frame->ack);
  hd_cbor_put_int(out, frame->credit);
  hd_cbor_put_bytes(out, frame->payload);
}

static hd_value into_string(hd_machine *machine, hd_buffer *buffer) {
  hd_machine_charge(machine, buffer->length);
  hd_value string = hd_string_new(&machine->heap, buffer->bytes, buffer->length);
  hd_buffer_free(buffer);
  return string;
}

HD_PRIMITIVE(frame_encode) {
  hd_buffer out = {0};
  hd_remote_frame_encode(&out,
                         &(hd_remote_frame){HD_REMOTE_VERSION, hd_int_of(arguments[0]),
                                            hd_symbol_text(hd_variant_tag(arguments[1])),
                                            hd_int_of(arguments[2]), hd_int_of(arguments[3]),
                                            hd_int_of(arguments[4]), hd_string_of(arguments[5])});
  return into_string(machine, &out);
}

HD_PRIMITIVE(frame_decode) {
  hd_heap *heap = &machine->heap;
  hd_remote_frame frame;
  if (!hd_remote_frame_decode(&frame, hd_string_of(arguments[0]))) return hd_nothing();
  if (frame.version != HD_REMOTE_VERSION)
    return hd_variant_new(heap, HD_SYMBOL_ERROR, &(hd_value){hd_int(frame.version)}, 1);
  hd_machine_charge(machine, frame.payload.length);
  hd_value fields[] = {
      hd_int(frame.session), hd_variant_new(heap, hd_symbol_of(frame.kind), NULL, 0),
      hd_int(frame.number),  hd_int(frame.ack),
      hd_int(frame.credit),  hd_string_new(heap, frame.payload.bytes, frame.payload.length)};
  return hd_variant_new(heap, HD_SYMBOL_OK, fields, HD_COUNT(fields));
}

// Not from the program's own chance, which two runs with one seed would share.
HD_PRIMITIVE(frame_new_session) {
  uint64_t bits;
  HD_ASSERT(getrandom(&bits, sizeof bits, 0) == sizeof bits, "the system gives random bytes");
  return hd_int((int64_t)(bits >> 2 | 1));
}

HD_PRIMITIVE(cbor_write) {
  hd_buffer out = {0};
  const char *limit = hd_cbor_encode(&out, hd_schema_of(arguments[0])->root, arguments[1]);
  if (!limit) return into_string(machine, &out);
  hd_buffer_free(&out);
  return hd_machine_fail(machine, "remote", "cannot send a value of over %s", limit);
}

HD_PRIMITIVE(cbor_read) {
  hd_bytes bytes = hd_string_of(arguments[1]);
  hd_cbor_input input = {bytes.bytes + hd_int_of(arguments[2]), bytes.bytes + bytes.length};
  hd_buffer why = {0};
  size_t count = (size_t)hd_int_of(arguments[3]);
  hd_value values = hd_cbor_decode(machine, &input, hd_schema_of(arguments[0])->root, count, &why);
  hd_value end = hd_int(input.at - bytes.bytes);
  hd_machine_charge(machine, (size_t)(hd_int_of(end) - hd_int_of(arguments[2])));
  if (values == HD_SUSPEND)
    return hd_variant_new(&machine->heap, HD_SYMBOL_ERROR, &(hd_value){into_string(machine, &why)},
                          1);
  machine->fuel -= VALUE_FUEL * (int64_t)count;
  return hd_variant_new(&machine->heap, HD_SYMBOL_OK, (hd_value[]){values, end}, 2);
}

#define KIND "[|Hello | Data | Part | Beat | Ack | Again | Close | Gone|]"

const hd_primitive hd_remote_frame_primitives[] = {
    {"frameEncode", "(Int, " KIND ", Int, Int, Int, String) -> String", 6, HD_PURE, frame_encode,
     "The frame with a session, a kind, a number, an ack, a credit and a payload."},
    {"frameDecode",
     "(String) -> [|Ok:(Int, " KIND ", Int, Int, Int, String) | Error:Int | Nothing|]", 1, HD_PURE,
     frame_decode, "Those six; or its version, if that is not ours; or Nothing."},
    {"frameNewSession", "() ~> Int", 0, HD_EFFECTFUL, frame_new_session,
     "A positive number that no other caller has."},
    {"cborWrite", "(Schema(a), a) ~> String", 2, HD_MAY_FAIL, cbor_write, "A value as CBOR."},
    {"cborRead", "(Schema(a), String, Int, Int) ~> [|Ok:([a], Int) | Error:String|]", 4, HD_PURE,
     cbor_read,
     "From an offset within a string, so many values and the offset after; or the cause."},
    {0},
};
