// The loader: from a file or a text to a resolved unit (lang/syntax/ast.h), with the prelude, the
// standard modules and the imports that it needs. A loader owns the trees that it gives, and
// belongs to one thread at a time, which needs a stack for HD_MAX_DEPTH levels of recursion.
//
// Each load goes on in the scope that the last one left, which is what a REPL needs.
//
// The prelude is lang/std/prelude.hd and then each prelude_*.hd, in the order of the build's list.
// The library (lang/std) may do four things that a program may not:
//  - name a primitive, as `Raw.name`;
//  - name what the prelude and other standard modules keep private with a leading `_`;
//  - declare an abstract type, as `typename Chan(a);`;
//  - in the prelude, pass on names of a standard module, which is loaded only when one of them is
//    used: `import Pipe for >>, >>>;`. Otherwise the prelude names no module.
// A library declaration that a program does not reach is left out, so none may be there for its
// side effects. The fixities of the standard operators are built in.
#pragma once

#include "lang/syntax/ast.h"
#include "lang/syntax/diagnostic.h"
#include "lang/syntax/limits.h"

typedef struct hd_loader hd_loader;

// All that these point to must outlive the loader.
typedef struct hd_loader_options {
  hd_arena *source_arena;      // for hd_source objects, which traces need after the loader
  hd_diagnostics *diagnostics; // where errors go
  const hd_primitive_tables *primitives; // each layer's list of tables, and then NULL
  const char *const *paths;              // the folders of --path, and then NULL; or NULL
  bool is_interactive;                   // the last `;` of a text makes no difference
  hd_buffer *tests;      // if not NULL, the program runs one of its tests: see lang/syntax/tests.h
  const char *benchmark; // if not NULL, the program times its function of this name: likewise
  const struct hd_embedded_file *modules; // if not NULL, stands in for the disk, for imports
} hd_loader_options;

hd_loader *hd_loader_new(hd_loader_options options);
void hd_loader_free(hd_loader *loader);

// These give NULL after errors that leave no whole tree. After an unknown variable they still give
// the unit, so that the checker can add its errors: test the diagnostics before going further.
// A source whose text is that of a standard module loads as the library, with nothing left out.
// A file's imports are read afresh, even if an earlier load had them.
hd_unit *hd_loader_load_file(hd_loader *loader, const char *path);
// `name` stands for a path in messages. Imports are looked for in the current folder.
hd_unit *hd_loader_load_text(hd_loader *loader, const char *name, const char *text, size_t length);

// Takes back the last load, whether or not it gave a unit. Its names leave the scope, and the
// library declarations and imports that it brought will come again with the next unit to need them.
void hd_loader_undo(hd_loader *loader);
// The same for a unit that was compiled and then failed: its library declarations stay.
void hd_loader_forget(hd_loader *loader);

// Whether a text is right so far, but stops short.
bool hd_loader_wants_more(const hd_loader *loader, const char *text, size_t length);
// Adds each value, type and module that is in scope and starts with `prefix`, some of them twice.
// For "Map.in" those are the members of Map that start with "in".
void hd_loader_complete(hd_loader *loader, const char *prefix, hd_arena *arena, hd_symbols *found);
