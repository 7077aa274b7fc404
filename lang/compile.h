// The pipeline from text to a loaded program:
//
//     load -> check -> lower -> encode -> optimise -> an engine
//
// Any thread may call it. The work is done on a thread of its own, whose stack is so large that
// every stage may recurse over a program; pages that are never touched cost nothing. What the
// result needs is kept in the caller's image, and the syntax and types are freed before it returns.
#pragma once

#include "runtime/core.h"
#include "runtime/image.h"

typedef enum hd_engine_kind { HD_ENGINE_NATIVE, HD_ENGINE_CEK } hd_engine_kind;

// Where to stop.
typedef enum hd_stage {
  HD_STAGE_ENGINE, // with the program loaded into the engine, ready to run
  HD_STAGE_CORE,   // with the Core that the engine would be given
  HD_STAGE_CHECK,  // with the types checked, and warnings about matches among the diagnostics
} hd_stage;

typedef enum hd_encoding {
  HD_ENCODE_NONE,
  HD_ENCODE_DEEP_AS_SHALLOW,
  HD_ENCODE_SHALLOW_AS_DEEP,
  HD_ENCODE_PARAM_AS_DEEP,
  HD_ENCODE_SHIFT0,
  HD_ENCODING_COUNT,
} hd_encoding;

// As `--encode` spells it, or NULL for HD_ENCODE_NONE.
const char *hd_encoding_name(hd_encoding encoding);

// All zero is the default, but for `path` and `primitives`.
typedef struct hd_compile_options {
  const char *path;                // of the file to read; with `text`, only its name in messages
  const char *text;                // the program itself, or NULL
  const char *const *search_paths; // folders for imports, ending with NULL; may be NULL
  hd_primitive_tables primitives;  // the tables of every layer, in one list
  hd_stage stage;
  hd_engine_kind engine;
  hd_encoding encoding;
  bool is_unoptimised;                    // -O0
  bool is_scoped;                         // --scoped
  bool has_colour;                        // in the diagnostics
  const struct hd_native_options *native; // NULL for the defaults
  hd_buffer *types;                       // if not NULL, receives the listing of `check --types`
  hd_buffer *core;                        // if not NULL, receives the text of the final Core
  // If not NULL, the program runs one of its tests, and this receives their names, each with a NUL.
  hd_buffer *tests;
  const char *benchmark; // if not NULL, the program times its function of this name
  // If not NULL, imports come from this table (lang/embedded.h), and never from the disk.
  const struct hd_embedded_file *modules;
  // If not NULL, called with the final Core on the compiler's thread, as a back end needs to be.
  void (*with_core)(void *context, hd_program *program);
  void *context;
} hd_compile_options;

// Gives false if the program is refused. Errors and warnings are appended to `diagnostics`, ready
// to print. Unless the stage is HD_STAGE_CHECK, `*program` is set to a program in `image`; once it
// is loaded, `(*program)->main->closure` starts it. If the image is stressed, Core is verified
// after each pass.
bool hd_compile(hd_image *image, const hd_compile_options *options, hd_buffer *diagnostics,
                hd_program **program);

// The stages after lowering, as `options` chooses them. Call it on a deep stack (lang/stack.h).
void hd_compile_core(hd_program *program, const hd_compile_options *options);
