// The fuzz target for Remote: any bytes, taken as a frame, and its payload as a message of items.
// Whatever is accepted must be written again as something that reads the same.
#include "runtime/machine.h"
#include "sched/nano/frame.h"
#include "tests/fuzz/target.h"

// mu t. [|Array:Array(t) | Bool:Bool | Char:Char | Float:Float | Int:Int | List:[t] | Map:Map(t, t)
//       | Pair:(t, t) | Queue:Queue(t) | String:String | Unit|]
enum { ARRAY, BOOL, CHAR, FLOAT, INT, LIST, MAP, PAIR, QUEUE, STRING, UNIT, TAGS };

static hd_schema_node any, payloads[TAGS];

static void make_types(void) {
  static const char *const names[TAGS] = {"Array", "Bool", "Char",  "Float",  "Int", "List",
                                          "Map",   "Pair", "Queue", "String", "Unit"};
  static const hd_schema_node *anys[] = {&any, &any};
  static const hd_schema_node *parts[TAGS];
  payloads[ARRAY] = (hd_schema_node){HD_SCHEMA_ARRAY, 1, NULL, anys};
  payloads[BOOL] = (hd_schema_node){HD_SCHEMA_BOOL};
  payloads[CHAR] = (hd_schema_node){HD_SCHEMA_CHAR};
  payloads[FLOAT] = (hd_schema_node){HD_SCHEMA_FLOAT};
  payloads[INT] = (hd_schema_node){HD_SCHEMA_INT};
  payloads[LIST] = (hd_schema_node){HD_SCHEMA_LIST, 1, NULL, anys};
  payloads[MAP] = (hd_schema_node){HD_SCHEMA_MAP, 2, NULL, anys};
  payloads[PAIR] = (hd_schema_node){HD_SCHEMA_RECORD, 2, hd_shape_tuple(2), anys};
  payloads[QUEUE] = (hd_schema_node){HD_SCHEMA_QUEUE, 1, NULL, anys};
  payloads[STRING] = (hd_schema_node){HD_SCHEMA_STRING};
  payloads[UNIT] = (hd_schema_node){HD_SCHEMA_RECORD, 0, hd_record_shape(HD_UNIT)};
  hd_symbol tags[TAGS];
  for (size_t i = 0; i < TAGS; i++) {
    tags[i] = hd_symbol_of(names[i]);
    parts[i] = &payloads[i];
  }
  any = (hd_schema_node){HD_SCHEMA_VARIANT, TAGS, hd_shape_intern(tags, TAGS), parts};
}

static hd_value decode(hd_machine *machine, hd_cbor_input *input, const hd_schema_node *type,
                       size_t count) {
  hd_buffer why = {0};
  hd_value values = hd_cbor_decode(machine, input, type, count, &why);
  HD_ASSERT((values == HD_SUSPEND) == (why.length > 0), "just a refusal has a cause");
  HD_ASSERT(input->at <= input->end, "nothing is read past the end");
  hd_buffer_free(&why);
  return values;
}

static bool are_same(const hd_buffer *left, const hd_buffer *right) {
  return left->length == right->length && !memcmp(left->bytes, right->bytes, left->length);
}

static void check_value(hd_machine *machine, const hd_schema_node *type, hd_value value) {
  hd_buffer once = {0};
  hd_buffer twice = {0};
  HD_ASSERT(!hd_cbor_encode(&once, type, value), "what was read can be written");
  hd_cbor_input input = {once.bytes, once.bytes + once.length};
  hd_value again = decode(machine, &input, type, 1);
  HD_ASSERT(again != HD_SUSPEND && input.at == input.end, "what was written can be read");
  HD_ASSERT(!hd_cbor_encode(&twice, type, hd_head(again)) && are_same(&once, &twice),
            "a value is the same after crossing");
  hd_buffer_free(&once);
  hd_buffer_free(&twice);
}

static void check_message(hd_machine *machine, hd_bytes message, const hd_schema_node *type) {
  const hd_schema_node *ints[] = {&payloads[INT], &payloads[INT]};
  hd_cbor_input input = {message.bytes, message.bytes + message.length};
  hd_value heads =
      decode(machine, &input, &(hd_schema_node){HD_SCHEMA_RECORD, 2, hd_shape_tuple(2), ints}, 1);
  if (heads == HD_SUSPEND) return;
  hd_value values = decode(machine, &input, type, (size_t)hd_int_of(hd_fields(hd_head(heads))[1]));
  for (; values != HD_SUSPEND && values != HD_NIL; values = hd_tail(values))
    check_value(machine, type, hd_head(values));
}

static void check_frame(const hd_remote_frame *frame) {
  hd_buffer once = {0};
  hd_buffer twice = {0};
  hd_remote_frame again;
  hd_remote_frame_encode(&once, frame);
  HD_ASSERT(hd_remote_frame_decode(&again, (hd_bytes){once.bytes, once.length}),
            "a frame that was written can be read");
  hd_remote_frame_encode(&twice, &again);
  HD_ASSERT(are_same(&once, &twice), "a frame is the same after crossing");
  hd_buffer_free(&once);
  hd_buffer_free(&twice);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
  if (!any.count) make_types();
  hd_remote_frame frame;
  if (!length || !hd_remote_frame_decode(&frame, (hd_bytes){(const char *)bytes, length}) ||
      frame.version != HD_REMOTE_VERSION)
    return 0;
  check_frame(&frame);
  hd_machine machine = {.image = hd_image_new()};
  check_message(&machine, frame.payload, &any);
  for (size_t i = 0; i < TAGS; i++) check_message(&machine, frame.payload, &payloads[i]);
  hd_heap_free(&machine.heap);
  hd_image_free(machine.image);
  return 0;
}
